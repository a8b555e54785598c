#include "gic.h"

int gic_version(void) { return GIC_VERSION; }

const char *gic_status_text(GicStatus status) {
    switch (status) {
    case GIC_OK: return "no error";
    case GIC_NO_MEMORY: return "out of memory";
    case GIC_BAD_ARGUMENT: return "an argument is missing or out of range";
    case GIC_NOT_GIC: return "not a .gic file";
    case GIC_NEWER_FILE: return "the file is newer than this decoder reads; upgrade it";
    case GIC_TRUNCATED: return "the file is truncated";
    case GIC_BAD_CRC: return "the file is corrupt: its CRC checksum does not match";
    case GIC_BAD_CONTAINER: return "the file is corrupt: its header does not fit its contents";
    case GIC_BAD_CHUNK: return "the file is corrupt: its alpha or metadata is not valid";
    case GIC_BAD_STEP: return "the file is corrupt: its quantiser step is not valid";
    case GIC_BAD_COLOUR: return "the file is corrupt: its colour transform is not valid";
    case GIC_BAD_PAYLOAD:
        return "the file is corrupt: its payload does not end where its symbols do";
    case GIC_BAD_COPY: return "the file is corrupt: it copies pixels that are not decoded";
    case GIC_TOO_MANY_PIXELS:
        return "the picture has more pixels than the limit allows, or is a strip as slow";
    case GIC_STOPPED: return "the caller stopped the work";
    case GIC_OTHER_CODEC: return "the file is of another codec than gic_x; gictorch decodes it";
    case GIC_OTHER_WEIGHTS: return "the file was made with other gic_x weights";
    case GIC_NOT_CHECKPOINT: return "not a gictorch checkpoint, or a truncated one";
    case GIC_NEWER_CHECKPOINT: return "the checkpoint is newer than this decoder reads";
    case GIC_OTHER_CHECKPOINT: return "the checkpoint is for another codec than gic_x";
    case GIC_ALTERED_CHECKPOINT: return "the checkpoint is corrupt: its weights were altered";
    case GIC_BAD_RECIPE: return "the checkpoint's recipe is not valid, or does not fit its weights";
    case GIC_BAD_WEIGHTS: return "the checkpoint is corrupt: a probability table is not valid";
    case GIC_NO_SUCH_KERNELS: return "this CPU, or this build, has no kernels of that name";
    case GIC_NOT_INSTALLED: return "the weights that it needs are not installed";
    case GIC_CANNOT_READ: return "the checkpoint cannot be read";
    case GIC_BAD_METADATA: return "the metadata is larger than 16 MiB, or not valid for its tag";
    case GIC_OUT_OF_REACH: return "no quality reaches the target";
    }
    return "unknown status";
}
