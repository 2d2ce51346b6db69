// Preloaded into a rank, this reports through MPI's profiling interface what the program hands to MPI.
#include <mpi.h>
#include <stdint.h>
#include <stdio.h>

// A region is 4 GiB of addresses.
static void report(const char *call, const void *buffer) {
	static const char *last_call;
	static uintptr_t last_region;
	uintptr_t region = (uintptr_t)buffer >> 32;
	if (call != last_call || region != last_region)
		fprintf(stderr, "%s in region %lu\n", call, (unsigned long)region);
	last_call = call, last_region = region;
}

int MPI_Init_thread(int *argc, char ***argv, int required, int *provided) {
	if (required == MPI_THREAD_SERIALIZED)
		fputs("threads take turns\n", stderr);
	return PMPI_Init_thread(argc, argv, required, provided);
}

int MPI_Isend(const void *data, int count, MPI_Datatype type, int to, int tag, MPI_Comm comm, MPI_Request *request) {
	report("MPI_Isend", data);
	return PMPI_Isend(data, count, type, to, tag, comm, request);
}

int MPI_Irecv(void *data, int count, MPI_Datatype type, int from, int tag, MPI_Comm comm, MPI_Request *request) {
	report("MPI_Irecv", data);
	return PMPI_Irecv(data, count, type, from, tag, comm, request);
}

int MPI_Recv(void *data, int count, MPI_Datatype type, int from, int tag, MPI_Comm comm, MPI_Status *status) {
	report("MPI_Recv", data);
	return PMPI_Recv(data, count, type, from, tag, comm, status);
}

int MPI_Allgather(const void *mine, int count, MPI_Datatype type, void *all, int each, MPI_Datatype all_type, MPI_Comm comm) {
	report("MPI_Allgather", mine);
	report("MPI_Allgather", all);
	return PMPI_Allgather(mine, count, type, all, each, all_type, comm);
}
