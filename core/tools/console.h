/* What the programs say, and the numbers that they are given. */

#ifndef GIC_CONSOLE_H
#define GIC_CONSOLE_H

#include "gic.h"

#if defined(__GNUC__) && !defined(_WIN32)
#define LIKE_PRINTF __attribute__((format(printf, 2, 3)))
#else
#define LIKE_PRINTF
#endif

enum { EXIT_USAGE = 2 };

/* Each program defines its own. */
extern const char PROGRAM[], USAGE[];

/* Each prints one line about a file or a flag. `fail` returns false, for its caller to pass on. */
LIKE_PRINTF bool fail(const char *subject, const char *format, ...);
LIKE_PRINTF void notice(const char *subject, const char *format, ...);

static inline bool succeeded(const char *subject, GicStatus status) {
    return !status || fail(subject, "%s", gic_status_text(status));
}

/* These two end the program. */
_Noreturn void show_usage(int status);
_Noreturn void show_version(void);

/* A flag's value. One that is not a number in the range ends the program. */
double number_for(const char *flag, const char *text, double least, double most);
int64_t whole_number_for(const char *flag, const char *text, int64_t least, int64_t most);
int threads_from(const char *text);

int count_of_cores(void);

#endif
