/* The background thread: runs jobs in order, and one chore every second. */
#ifndef SERVER_BACKGROUND_H
#define SERVER_BACKGROUND_H

struct background;

/* Block signals before the call: the thread inherits the mask. NULL, with errno set, on failure. */
struct background *background_start(void (*each_second)(void *context), void *context);

/* From any thread. `context` is the struct background. */
void background_submit(void *context, void (*run)(void *argument), void *argument);

/* Finishes the jobs that are waiting, then ends the thread. */
void background_stop(struct background *background);

#endif
