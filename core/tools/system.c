#include "system.h"

#include <stdlib.h>
#include <string.h>

#ifdef _WIN32
#include <fcntl.h>
#include <windows.h>

FILE *as_binary(FILE *stream) {
    _setmode(_fileno(stream), _O_BINARY);
    return stream;
}

bool is_same_file(const char *first, const char *second) { return _stricmp(first, second) == 0; }

bool replace_file(const char *draft, const char *target) {
    return MoveFileExA(draft, target, MOVEFILE_REPLACE_EXISTING);
}
#else
#include <sys/stat.h>

FILE *as_binary(FILE *stream) { return stream; }

bool is_same_file(const char *first, const char *second) {
    struct stat one, other;
    return stat(first, &one) == 0 && stat(second, &other) == 0 && one.st_dev == other.st_dev &&
           one.st_ino == other.st_ino;
}

bool replace_file(const char *draft, const char *target) { return rename(draft, target) == 0; }
#endif

#if defined(_WIN32) || defined(__wasi__)
void set_permissions(int descriptor, int mode) { (void)descriptor, (void)mode; }
const char *followed(const char *path, char *room) { return (void)room, path; }
void remove_if_interrupted(const char *path) { (void)path; }
#else
#include <signal.h>
#include <unistd.h>

void set_permissions(int descriptor, int mode) { (void)fchmod(descriptor, (mode_t)mode); }
const char *followed(const char *path, char *room) { return realpath(path, room) ? room : path; }

static const char *volatile unfinished;

static void clean_up(int number) {
    if (unfinished) unlink(unfinished);
    (void)raise(number);
}

void remove_if_interrupted(const char *path) {
    static const int signals[] = {SIGINT, SIGTERM, SIGHUP, SIGXFSZ};
    unfinished = path;
    for (size_t i = 0; i < sizeof signals / sizeof *signals; i++) {
        struct sigaction action;
        if (sigaction(signals[i], NULL, &action) != 0 || action.sa_handler == SIG_IGN) continue;
        action.sa_handler = clean_up;
        action.sa_flags = (int)SA_RESETHAND;
        sigaction(signals[i], &action, NULL);
    }
}
#endif
