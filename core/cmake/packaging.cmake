# What lets other builds, and the library itself, find what was installed.

install(TARGETS gic EXPORT gic-targets)
install(FILES include/gic.h TYPE INCLUDE)
install(FILES ../LICENSE TYPE DOC)

include(CMakePackageConfigHelpers)
set(package_folder "${CMAKE_INSTALL_LIBDIR}/cmake/gic")
write_basic_package_version_file(gic-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(EXPORT gic-targets NAMESPACE gic:: DESTINATION "${package_folder}")
install(FILES cmake/gic-config.cmake "${PROJECT_BINARY_DIR}/gic-config-version.cmake"
        DESTINATION "${package_folder}")

string(REPLACE " " "\\ " PC_PREFIX "${CMAKE_INSTALL_PREFIX}")
foreach(folder LIBDIR INCLUDEDIR DATADIR)
    cmake_path(ABSOLUTE_PATH CMAKE_INSTALL_${folder} BASE_DIRECTORY "/PREFIX" OUTPUT_VARIABLE path)
    string(REGEX REPLACE "^/PREFIX" "\${prefix}" PC_${folder} "${path}")
endforeach()
configure_file(cmake/gic.pc.in gic.pc @ONLY)
install(FILES "${PROJECT_BINARY_DIR}/gic.pc" DESTINATION "${CMAKE_INSTALL_LIBDIR}/pkgconfig")

# The manifest's heading and gic_x's rows, and their files.
set(checkpoints "${PROJECT_SOURCE_DIR}/../checkpoints")
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS "${checkpoints}/manifest.tsv")
file(STRINGS "${checkpoints}/manifest.tsv" rows REGEX "^(name|gic_x_r[0-9]+)\t")
list(JOIN rows "\n" manifest)
file(WRITE "${PROJECT_BINARY_DIR}/manifest.tsv" "${manifest}\n")
string(REGEX MATCHALL "[^\t]+\\.safetensors" weights "${manifest}")
list(TRANSFORM weights PREPEND "${checkpoints}/")
install(FILES ${weights} "${PROJECT_BINARY_DIR}/manifest.tsv"
        DESTINATION "${CMAKE_INSTALL_DATADIR}/gic")
