# shellcheck shell=bash
# The builds that scripts/build knows, and where each one lives.

is_variant() {
    [[ $1 =~ ^(default|libc|tcmalloc|asan|tsan|fuzz)$ ]]
}

variant_dir() {
    if [[ $1 == default ]]; then echo build; else echo "build/$1"; fi
}

# Prints a variant's arguments to configure, one a line. The sanitizers replace malloc but not
# jemalloc's own entry points, so they use the libc back end.
variant_configure_args() {
    local debuggable='-O1 -g -fno-omit-frame-pointer'
    case $1 in
    default) ;;
    libc | tcmalloc) echo "--with-malloc=$1" ;;
    asan)
        echo --with-malloc=libc
        echo "CFLAGS=$debuggable -fsanitize=address,undefined -fno-sanitize-recover=all"
        ;;
    fuzz) # scripts/fuzz sets CC=clang
        echo --with-malloc=libc
        echo "CFLAGS=$debuggable -fsanitize=fuzzer-no-link,address,undefined" \
            -fno-sanitize-recover=all
        ;;
    tsan)
        echo --with-malloc=libc
        echo "CFLAGS=$debuggable -fsanitize=thread"
        ;;
    esac
}
