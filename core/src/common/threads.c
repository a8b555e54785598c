#include "common/threads.h"

#include "common/memory.h"

typedef struct {
    Job *job;
    void *shared;
    int index;
} Task;

#if defined(_WIN32)

#include <process.h>
#include <windows.h>

typedef HANDLE Thread;

struct Monitor {
    SRWLOCK lock;
    CONDITION_VARIABLE changed;
};

static unsigned __stdcall run_task(void *argument) {
    const Task *task = argument;
    task->job(task->shared, task->index);
    return 0;
}

static bool start(Thread *thread, Task *task) {
    *thread = (HANDLE)_beginthreadex(NULL, 0, run_task, task, 0, NULL);
    return *thread != NULL;
}

static void join(Thread thread) {
    WaitForSingleObject(thread, INFINITE);
    CloseHandle(thread);
}

static bool set_up(Monitor *monitor) {
    InitializeSRWLock(&monitor->lock);
    InitializeConditionVariable(&monitor->changed);
    return true;
}

static void tear_down(Monitor *monitor) { (void)monitor; }
void gic_lock(Monitor *monitor) { AcquireSRWLockExclusive(&monitor->lock); }
void gic_unlock(Monitor *monitor) { ReleaseSRWLockExclusive(&monitor->lock); }
void gic_wake_all(Monitor *monitor) { WakeAllConditionVariable(&monitor->changed); }

void gic_wait(Monitor *monitor) {
    SleepConditionVariableSRW(&monitor->changed, &monitor->lock, INFINITE, 0);
}

#elif defined(__wasm__)

typedef int Thread;

struct Monitor {
    char unused;
};

static bool start(Thread *thread, Task *task) { return (void)thread, (void)task, false; }
static void join(Thread thread) { (void)thread; }
static bool set_up(Monitor *monitor) { return (void)monitor, true; }
static void tear_down(Monitor *monitor) { (void)monitor; }
void gic_lock(Monitor *monitor) { (void)monitor; }
void gic_unlock(Monitor *monitor) { (void)monitor; }
void gic_wake_all(Monitor *monitor) { (void)monitor; }
void gic_wait(Monitor *monitor) { (void)monitor; }

#else

#include <pthread.h>

typedef pthread_t Thread;

struct Monitor {
    pthread_mutex_t lock;
    pthread_cond_t changed;
};

static void *run_task(void *argument) {
    const Task *task = argument;
    task->job(task->shared, task->index);
    return NULL;
}

static bool start(Thread *thread, Task *task) {
    return pthread_create(thread, NULL, run_task, task) == 0;
}

static void join(Thread thread) { pthread_join(thread, NULL); }

static bool set_up(Monitor *monitor) {
    if (pthread_mutex_init(&monitor->lock, NULL) != 0) return false;
    if (pthread_cond_init(&monitor->changed, NULL) == 0) return true;
    pthread_mutex_destroy(&monitor->lock);
    return false;
}

static void tear_down(Monitor *monitor) {
    pthread_cond_destroy(&monitor->changed);
    pthread_mutex_destroy(&monitor->lock);
}

void gic_lock(Monitor *monitor) { pthread_mutex_lock(&monitor->lock); }
void gic_unlock(Monitor *monitor) { pthread_mutex_unlock(&monitor->lock); }
void gic_wake_all(Monitor *monitor) { pthread_cond_broadcast(&monitor->changed); }
void gic_wait(Monitor *monitor) { pthread_cond_wait(&monitor->changed, &monitor->lock); }

#endif

void gic_run_together(int count, Job *job, void *shared) {
    Task tasks[MAX_THREADS];
    Thread threads[MAX_THREADS];
    int started = 1;
    for (; started < count; started++) {
        tasks[started] = (Task){job, shared, started};
        if (!start(&threads[started], &tasks[started])) break;
    }
    job(shared, 0);
    for (int index = started; index < count; index++) job(shared, index);
    for (int index = 1; index < started; index++) join(threads[index]);
}

Monitor *gic_new_monitor(void) {
    Monitor *monitor = gic_allocate(1, sizeof *monitor);
    if (monitor && set_up(monitor)) return monitor;
    gic_free(monitor);
    return NULL;
}

void gic_free_monitor(Monitor *monitor) {
    if (monitor) tear_down(monitor);
    gic_free(monitor);
}
