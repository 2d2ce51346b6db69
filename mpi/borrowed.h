// This stands in for <mpi.h> in a build that links with no MPI, and calls the one that its host process has loaded.
//
// MPIs differ in their constants, in the layout of a status, and in whether a handle is an int or a pointer. The host
// tells the first two. On the 64-bit platforms that Go builds shared libraries for, an int is passed as the low half of
// a register, so one set of prototypes serves for both kinds of handle.
#include <stdint.h>

typedef uintptr_t MPI_Comm, MPI_Datatype, MPI_Request;
typedef union { int words[16]; uint64_t alignment; } MPI_Status; // at least as large as any MPI's

typedef struct {
	int (*iprobe)(int, int, MPI_Comm, int *, MPI_Status *);
	int (*get_count)(MPI_Status *, MPI_Datatype, int *);
	int (*isend)(void *, int, MPI_Datatype, int, int, MPI_Comm, MPI_Request *);
	int (*irecv)(void *, int, MPI_Datatype, int, int, MPI_Comm, MPI_Request *);
	int (*recv)(void *, int, MPI_Datatype, int, int, MPI_Comm, MPI_Status *);
	int (*test)(MPI_Request *, int *, MPI_Status *);
	int (*testsome)(int, void *, int *, int *, MPI_Status *);
	int (*request_free)(MPI_Request *);
	int (*allgather)(void *, int, MPI_Datatype, void *, int, MPI_Datatype, MPI_Comm);
	MPI_Datatype byte;
	int any_source, any_tag, source_word, tag_word, request_size;
} borrowed_mpi;

extern borrowed_mpi borrowed;

#define MPI_Iprobe borrowed.iprobe
#define MPI_Get_count borrowed.get_count
#define MPI_Isend borrowed.isend
#define MPI_Irecv borrowed.irecv
#define MPI_Recv borrowed.recv
#define MPI_Test borrowed.test
#define MPI_Request_free borrowed.request_free
#define MPI_Allgather borrowed.allgather
#define MPI_BYTE borrowed.byte
#define MPI_ANY_SOURCE borrowed.any_source
#define MPI_ANY_TAG borrowed.any_tag
#define MPI_STATUS_IGNORE (&(MPI_Status){0})
#define MPI_STATUSES_IGNORE 0

static inline int source_of(MPI_Status *status) { return status->words[borrowed.source_word]; }
static inline int tag_of(MPI_Status *status) { return status->words[borrowed.tag_word]; }

// Requests that are ints must be adjacent. The finished ones are not reset, since the caller drops them.
static inline void MPI_Testsome(int count, MPI_Request *requests, int *n, int *finished, MPI_Status *ignored) {
	enum { most = 64 }; // at a time, on the stack
	int narrow[most], found;
	MPI_Status statuses[most];
	*n = 0;
	for (int first = 0; first < count; first += most) {
		int size = count - first < most ? count - first : most;
		for (int i = 0; i < size; i++)
			narrow[i] = (int)requests[first + i];
		borrowed.testsome(size, borrowed.request_size == sizeof(int) ? (void *)narrow : requests + first, &found, finished + *n, statuses);
		for (int i = 0; i < found; i++)
			finished[(*n)++] += first;
	}
}
