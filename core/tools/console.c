#include "console.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static void say(const char *kind, const char *subject, const char *format, va_list values) {
    (void)fprintf(stderr, "%s: %s%s: ", PROGRAM, kind, subject);
    (void)vfprintf(stderr, format, values);
    (void)fputc('\n', stderr);
}

bool fail(const char *subject, const char *format, ...) {
    va_list values;
    va_start(values, format);
    say("", subject, format, values);
    va_end(values);
    return false;
}

void notice(const char *subject, const char *format, ...) {
    va_list values;
    va_start(values, format);
    say("warning: ", subject, format, values);
    va_end(values);
}

void show_usage(int status) {
    (void)fputs(USAGE, status ? stderr : stdout);
    exit(status);
}

void show_version(void) {
    printf("%s %d.%d.%d\n", PROGRAM, GIC_VERSION_MAJOR, GIC_VERSION_MINOR, GIC_VERSION_PATCH);
    exit(EXIT_SUCCESS);
}

static double number_in(const char *text, double least, double most) {
    char *end;
    const double value = strtod(text, &end);
    return end > text && !*end && isfinite(value) && value >= least && value <= most ? value : NAN;
}

static _Noreturn void refuse(const char *flag, const char *text, const char *kind, double least,
                             double most) {
    if (most < INT32_MAX) {
        fail(flag, "expected a %s from %g to %g, not '%s'", kind, least, most, text);
    } else {
        fail(flag, "expected a %s of at least %g, not '%s'", kind, least, text);
    }
    exit(EXIT_USAGE);
}

double number_for(const char *flag, const char *text, double least, double most) {
    const double value = number_in(text, least, most);
    if (isnan(value)) refuse(flag, text, "number", least, most);
    return value;
}

int64_t whole_number_for(const char *flag, const char *text, int64_t least, int64_t most) {
    const double value = number_in(text, (double)least, (double)most);
    if (value != floor(value)) refuse(flag, text, "whole number", (double)least, (double)most);
    return value < (double)most ? (int64_t)value : most;
}

int threads_from(const char *text) {
    const double value = number_in(text, 1, INT16_MAX);
    if (value == floor(value)) return (int)value;
    fail(text, "not a number of threads");
    exit(EXIT_FAILURE);
}

int count_of_cores(void) {
#ifdef _WIN32
    const char *stated = getenv("NUMBER_OF_PROCESSORS");
    const long cores = stated ? strtol(stated, NULL, 10) : 1;
#else
    const long cores = sysconf(_SC_NPROCESSORS_ONLN);
#endif
    return cores > 1 ? (int)cores : 1;
}
