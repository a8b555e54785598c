# The MIME type, the thumbnailer and gdk-pixbuf's loader.

install(FILES plugins/desktop/gic.xml DESTINATION "${CMAKE_INSTALL_DATADIR}/mime/packages")
install(FILES plugins/desktop/gic.magic DESTINATION "${CMAKE_INSTALL_DATADIR}/gic")
find_program(UPDATE_MIME_DATABASE update-mime-database)
if(UPDATE_MIME_DATABASE)
    # A staged install leaves this to the package's own scripts.
    install(CODE "if(NOT DEFINED ENV{DESTDIR} OR \"\$ENV{DESTDIR}\" STREQUAL \"\")
        execute_process(COMMAND [[${UPDATE_MIME_DATABASE}]] [[${CMAKE_INSTALL_FULL_DATADIR}/mime]])
    endif()")
endif()

if(GIC_TOOLS AND PNG_FOUND AND JPEG_FOUND)
    set(QUOTED_GICDEC "${CMAKE_INSTALL_FULL_BINDIR}/gicdec")
    if(QUOTED_GICDEC MATCHES "[ ']")
        set(QUOTED_GICDEC "\"${QUOTED_GICDEC}\"")
    endif()
    configure_file(plugins/desktop/gic.thumbnailer.in gic.thumbnailer @ONLY)
    install(FILES "${PROJECT_BINARY_DIR}/gic.thumbnailer"
            DESTINATION "${CMAKE_INSTALL_DATADIR}/thumbnailers")
endif()

find_package(PkgConfig)
if(PkgConfig_FOUND)
    pkg_check_modules(PIXBUF IMPORTED_TARGET gdk-pixbuf-2.0 gmodule-no-export-2.0)
endif()
if(PIXBUF_FOUND)
    pkg_get_variable(pixbuf_version gdk-pixbuf-2.0 gdk_pixbuf_binary_version)
    add_library(pixbufloader-gic MODULE plugins/desktop/pixbuf_loader.c)
    target_link_libraries(pixbufloader-gic PRIVATE gic PkgConfig::PIXBUF)
    install(TARGETS pixbufloader-gic
            DESTINATION "${CMAKE_INSTALL_LIBDIR}/gdk-pixbuf-2.0/${pixbuf_version}/loaders")
else()
    message(NOTICE "Without gdk-pixbuf's headers and pkg-config, its loader is not built.")
endif()
