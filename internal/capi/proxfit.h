// The C interface of the Python package. It is private to that package, and changes with it.
#include <stdint.h>

// An array has a name, and so many bytes in the machine's own order, aligned for their type.
typedef struct {
	char *name;
	void *data;
	int64_t size;
} proxfit_array;

typedef struct {
	proxfit_array *arrays;
	int64_t count;
} proxfit_message;

// proxfit_call answers a request, whose arrays it only reads. Another thread may set *interrupt to end a fit early.
// The reply is the caller's, until it hands it to proxfit_free.
void proxfit_call(proxfit_message *request, int32_t *interrupt, proxfit_message *reply);
void proxfit_free(proxfit_message *reply);
