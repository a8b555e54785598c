/* gdk-pixbuf's loader for .gic files, which GTK's viewers and file choosers use. */

#include <string.h>

#define GDK_PIXBUF_ENABLE_BACKEND
#include <gdk-pixbuf/gdk-pixbuf.h>

#include "gic.h"

G_MODULE_EXPORT void fill_vtable(GdkPixbufModule *module);
G_MODULE_EXPORT void fill_info(GdkPixbufFormat *info);

/* A file's CRC is at its end, so nothing is shown until all of it has come. */
typedef struct {
    GByteArray *file;
    GdkPixbufModuleSizeFunc on_size;
    GdkPixbufModulePreparedFunc on_prepared;
    GdkPixbufModuleUpdatedFunc on_updated;
    gpointer user;
} Loading;

static GdkPixbufError kind_of(GicStatus status) {
    switch (status) {
    case GIC_NO_MEMORY:
    case GIC_TOO_MANY_PIXELS: return GDK_PIXBUF_ERROR_INSUFFICIENT_MEMORY;
    case GIC_NEWER_FILE:
    case GIC_OTHER_CODEC: return GDK_PIXBUF_ERROR_UNSUPPORTED_OPERATION;
    case GIC_NOT_INSTALLED:
    case GIC_CANNOT_READ: return GDK_PIXBUF_ERROR_FAILED;
    default: return GDK_PIXBUF_ERROR_CORRUPT_IMAGE;
    }
}

static gboolean succeeded(GicStatus status, GError **error) {
    if (status)
        g_set_error_literal(error, GDK_PIXBUF_ERROR, kind_of(status), gic_status_text(status));
    return !status;
}

static gpointer begin_load(GdkPixbufModuleSizeFunc on_size, GdkPixbufModulePreparedFunc on_prepared,
                           GdkPixbufModuleUpdatedFunc on_updated, gpointer user, GError **error) {
    (void)error;
    Loading *loading = g_new(Loading, 1);
    *loading = (Loading){g_byte_array_new(), on_size, on_prepared, on_updated, user};
    return loading;
}

static gboolean load_increment(gpointer context, const guchar *bytes, guint size, GError **error) {
    GByteArray *file = ((Loading *)context)->file;
    if (size > G_MAXINT - file->len) return succeeded(GIC_NO_MEMORY, error);
    g_byte_array_append(file, bytes, size);
    return TRUE;
}

static void set_option(GdkPixbuf *pixbuf, const char *key, char *value) {
    gdk_pixbuf_set_option(pixbuf, key, value);
    g_free(value);
}

static void pass_on_metadata(const GicPicture *picture, GdkPixbuf *pixbuf) {
    const GicBytes profile = gic_metadata(picture, "ICCP"), dpi = gic_metadata(picture, "DPI ");
    if (profile.size)
        set_option(pixbuf, "icc-profile", g_base64_encode(profile.data, profile.size));
    for (size_t at = 0; at < dpi.size; at += sizeof(double)) {
        union {
            guint64 bits;
            double dots;
        } number;
        memcpy(&number, dpi.data + at, sizeof number);
        number.bits = GUINT64_FROM_LE(number.bits);
        set_option(pixbuf, at ? "y-dpi" : "x-dpi", g_strdup_printf("%.0f", number.dots));
    }
}

static GicStatus fill(GicReader *reader, GdkPixbuf *pixbuf) {
    GicPicture *picture = gic_new_picture(reader->width, reader->height,
                                          (GicLayout)gdk_pixbuf_get_n_channels(pixbuf));
    if (!picture) return GIC_NO_MEMORY;
    picture->pixels = gdk_pixbuf_get_pixels(pixbuf);
    picture->row_bytes = gdk_pixbuf_get_rowstride(pixbuf);
    const GicStatus status = gic_read_picture(reader, picture);
    if (!status) pass_on_metadata(picture, pixbuf);
    gic_free_picture(picture);
    return status;
}

static GicStatus decode(const Loading *loading, GicReader *reader) {
    reader->threads = (int)g_get_num_processors();
    GicStatus status = gic_open_file(reader, loading->file->data, loading->file->len);
    if (status) return status;
    int width = reader->width, height = reader->height;
    if (loading->on_size) loading->on_size(&width, &height, loading->user);
    if (!width || !height) return GIC_STOPPED; /* only the size was wanted */
    GdkPixbuf *pixbuf = gdk_pixbuf_new(GDK_COLORSPACE_RGB, reader->layout % 2 == 0, 8,
                                       reader->width, reader->height);
    if (!pixbuf) return GIC_NO_MEMORY;
    status = fill(reader, pixbuf);
    if (!status && loading->on_prepared) loading->on_prepared(pixbuf, NULL, loading->user);
    if (!status && loading->on_updated)
        loading->on_updated(pixbuf, 0, 0, reader->width, reader->height, loading->user);
    g_object_unref(pixbuf);
    return status;
}

static gboolean stop_load(gpointer context, GError **error) {
    Loading *loading = context;
    GicReader *reader = gic_new_reader();
    const GicStatus status = reader ? decode(loading, reader) : GIC_NO_MEMORY;
    gic_free_reader(reader);
    g_byte_array_unref(loading->file);
    g_free(loading);
    return succeeded(status, error);
}

void fill_vtable(GdkPixbufModule *module) {
    module->begin_load = begin_load;
    module->load_increment = load_increment;
    module->stop_load = stop_load;
}

void fill_info(GdkPixbufFormat *info) {
    static GdkPixbufModulePattern signatures[] = {{"GIC\1", NULL, 100}, {"GIC\2", NULL, 100}, {0}};
    static gchar *mime_types[] = {"image/gic", NULL}, *extensions[] = {"gic", NULL};
    info->name = "gic";
    info->description = "Green image coding";
    info->signature = signatures;
    info->mime_types = mime_types;
    info->extensions = extensions;
    info->flags = GDK_PIXBUF_FORMAT_THREADSAFE;
    info->license = "MIT";
}
