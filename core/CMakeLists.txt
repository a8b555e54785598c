# libgic as it is installed. The Makefile's `install` runs this; its other goals build the ports.

cmake_minimum_required(VERSION 3.21)

file(STRINGS include/gic.h version REGEX "^#define GIC_VERSION_(MAJOR|MINOR|PATCH) ")
list(TRANSFORM version REPLACE ".* " "")
list(JOIN version "." version)
project(gic VERSION ${version} LANGUAGES C)

option(BUILD_SHARED_LIBS "Build a shared library, and not a static one" ON)
option(GIC_TOOLS "Build gicenc and gicdec" ${PROJECT_IS_TOP_LEVEL})
option(GIC_DESKTOP "Install the MIME type, the thumbnailer and the loader" ${PROJECT_IS_TOP_LEVEL})
if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release)
endif()

include(GNUInstallDirs)
set(CMAKE_C_STANDARD 11)
set(CMAKE_C_EXTENSIONS OFF) # GNU's dialect fuses multiplications, and so would write other files
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
if(NOT DEFINED CMAKE_INSTALL_RPATH AND NOT CMAKE_INSTALL_PREFIX STREQUAL "/usr")
    set(CMAKE_INSTALL_RPATH "${CMAKE_INSTALL_FULL_LIBDIR}")
endif()
find_package(Threads REQUIRED)
set(math $<$<BOOL:${UNIX}>:m>)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/*.c)
add_library(gic ${sources})
add_library(gic::gic ALIAS gic)
# Later versions only add to the interface, so the soname stays.
set_target_properties(gic PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION 0)
target_include_directories(gic PRIVATE src PUBLIC "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>"
                           "$<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>")
target_compile_definitions(gic PRIVATE $<$<BOOL:${BUILD_SHARED_LIBS}>:GIC_BUILDING_SHARED>)
set_source_files_properties(src/api/installed.c PROPERTIES COMPILE_DEFINITIONS
                            "GIC_INSTALLED_WEIGHTS=\"${CMAKE_INSTALL_FULL_DATADIR}/gic\"")
target_link_libraries(gic PRIVATE Threads::Threads ${math})
if(MINGW) # GCC does not align Windows's stack for AVX
    target_compile_options(gic PRIVATE $<$<C_COMPILER_ID:GNU>:-Wa,-muse-unaligned-vector-move>)
endif()
include(cmake/packaging.cmake)

if(GIC_TOOLS)
    find_package(PNG 1.6)
    find_package(JPEG)
    file(GLOB_RECURSE shared_by_tools CONFIGURE_DEPENDS tools/*.c)
    list(FILTER shared_by_tools EXCLUDE REGEX "/(gicenc|gicdec|png|jpeg)\\.c$")
    add_library(gic_tools STATIC ${shared_by_tools})
    target_compile_definitions(gic_tools PUBLIC _XOPEN_SOURCE=700)
    target_link_libraries(gic_tools PUBLIC gic ${math})
    if(PNG_FOUND AND JPEG_FOUND)
        target_sources(gic_tools PRIVATE tools/formats/png.c tools/formats/jpeg.c)
        target_compile_definitions(gic_tools PUBLIC GIC_PNG_AND_JPEG)
        target_link_libraries(gic_tools PRIVATE PNG::PNG JPEG::JPEG)
    else()
        message(NOTICE "Without libpng's and libjpeg's headers, gicenc and gicdec have only PNM.")
    endif()
    foreach(tool gicenc gicdec)
        add_executable(${tool} tools/${tool}.c)
        target_link_libraries(${tool} PRIVATE gic_tools)
        install(TARGETS ${tool})
    endforeach()
endif()

if(GIC_DESKTOP AND UNIX AND NOT APPLE)
    include(cmake/desktop.cmake)
endif()
