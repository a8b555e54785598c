#include "files.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "console.h"
#include "read_file.h"
#include "system.h"

enum { ANYONES = 0666, OWNERS = 0700, PERMISSIONS = 0777, MOST_DRAFTS = 1000 };

static bool is_pipe(const char *path) { return strcmp(path, "-") == 0; }

static const char *name_in(const char *path) {
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

const char *suffix_of(const char *path) {
    const char *name = name_in(path), *dot = strrchr(name, '.');
    return dot && dot > name ? dot : name + strlen(name);
}

/* Writing to one destroys nothing. */
static bool is_stream(const char *path) {
    struct stat facts;
    return is_pipe(path) || strcmp(path, "/dev/stdout") == 0 || strncmp(path, "/dev/fd/", 8) == 0 ||
           (stat(path, &facts) == 0 && (S_ISFIFO(facts.st_mode) || S_ISCHR(facts.st_mode)));
}

static bool may_write(const Files *files) {
    struct stat facts;
    if (files->force || is_stream(files->output) || lstat(files->output, &facts) != 0) return true;
    return fail(files->output, "it exists; pass --force to overwrite it");
}

bool plan_output(Files *files, const char *suffix) {
    static char named[LONGEST_PATH];
    struct stat facts;
    const char *folder = files->output;
    if (!folder && is_pipe(files->input)) {
        files->output = "-";
    } else if (!folder ||
               (!is_pipe(folder) && stat(folder, &facts) == 0 && S_ISDIR(facts.st_mode))) {
        if (is_pipe(files->input)) return fail(folder, "a pipe's output needs a file's name");
        const char *stem = folder ? name_in(files->input) : files->input;
        const int length = snprintf(named, sizeof named, "%s%s%.*s%s", folder ? folder : "",
                                    folder && *name_in(folder) ? "/" : "",
                                    (int)(suffix_of(stem) - stem), stem, suffix);
        if (length >= LONGEST_PATH) return fail(files->input, "%s", strerror(ENAMETOOLONG));
        files->output = named;
    }
    if (is_pipe(files->output) && isatty(STDOUT_FILENO))
        return fail("standard output", "it is a terminal; name a file with -o");
    if (!is_stream(files->output) && is_same_file(files->input, files->output))
        return fail(files->output, "the output would replace its own input");
    return may_write(files);
}

bool read_input(const char *path, GicBytes *bytes) {
    *bytes = is_pipe(path) ? read_stream(as_binary(stdin)) : read_file(path);
    return bytes->data || fail(path, "%s", strerror(errno));
}

static bool cannot_write(const char *path) {
    return fail(is_pipe(path) ? "standard output" : path, "cannot write: %s", strerror(errno));
}

/* It closes the stream. */
static bool fill(FILE *stream, const char *path, Writing *write_content, const void *content) {
    if (!stream) return cannot_write(path);
    bool is_written = write_content(stream, content);
    if (ferror(stream) || fflush(stream) != 0 || (!is_stream(path) && fsync(fileno(stream)) != 0))
        is_written = cannot_write(path);
    return fclose(stream) == 0 ? is_written : is_written && cannot_write(path);
}

static int permissions_of(const char *path, int otherwise) {
    struct stat facts;
    const bool is_file = !is_pipe(path) && stat(path, &facts) == 0 && S_ISREG(facts.st_mode);
    return is_file ? (int)(facts.st_mode & PERMISSIONS) : otherwise;
}

/* Beside the target, so that renaming it is one step. */
static FILE *open_draft(const char *target, const char *input, char *draft) {
    const int own = permissions_of(target, -1);
    const int mode = (own < 0 ? ANYONES : own) & (permissions_of(input, PERMISSIONS) | OWNERS);
    for (int number = 0; number < MOST_DRAFTS; number++) {
        (void)snprintf(draft, LONGEST_PATH, "%.*s.%s-%d.part", (int)(name_in(target) - target),
                       target, PROGRAM, number);
        const int descriptor = open(draft, O_WRONLY | O_CREAT | O_EXCL | O_BINARY, mode);
        if (descriptor < 0 && errno == EEXIST) continue;
        if (descriptor < 0) break;
        if (own >= 0) set_permissions(descriptor, mode); /* with the bits that the umask took */
        return fdopen(descriptor, "wb");
    }
    return NULL;
}

bool write_output(const Files *files, Writing *write_content, const void *content) {
    static char draft[LONGEST_PATH], resolved[LONGEST_PATH];
    const char *path = files->output;
    if (is_stream(path))
        return fill(is_pipe(path) ? as_binary(stdout) : fopen(path, "ab"), path, write_content,
                    content);
    const char *target = followed(path, resolved);
    FILE *stream = open_draft(target, files->input, draft);
    if (!stream) return cannot_write(path);
    remove_if_interrupted(draft);
    const bool is_done = fill(stream, path, write_content, content) && may_write(files) &&
                         (replace_file(draft, target) || cannot_write(path));
    remove_if_interrupted(NULL);
    if (!is_done) (void)remove(draft);
    return is_done;
}

FILE *start_report(const Files *files) {
    FILE *stream = is_stream(files->output) ? stderr : stdout;
    (void)fprintf(stream, "%s -> %s: ", files->input, files->output);
    return stream;
}
