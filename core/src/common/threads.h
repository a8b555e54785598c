/* The little that the codec needs of threads: POSIX's, Windows's, or none in WebAssembly. */

#ifndef GIC_THREADS_H
#define GIC_THREADS_H

enum { MAX_THREADS = 64 };

/* Calls job(shared, i) for each i below `count`, at most MAX_THREADS, and waits for them all. A job
 * that gets no thread runs on the caller's, so none may wait for another to start. */
typedef void Job(void *shared, int index);
void gic_run_together(int count, Job *job, void *shared);

/* A lock, and a way to sleep until its holder says that something has changed. */
typedef struct Monitor Monitor;

Monitor *gic_new_monitor(void);
void gic_free_monitor(Monitor *monitor);
void gic_lock(Monitor *monitor);
void gic_unlock(Monitor *monitor);
void gic_wait(Monitor *monitor);
void gic_wake_all(Monitor *monitor);

#endif
