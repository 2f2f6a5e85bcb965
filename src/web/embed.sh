#!/bin/sh
# Usage: embed.sh FILE...
# Prints a row of the table in assets.c for each file.
set -eu

for file in "$@"; do
    path=/${file##*/}
    [ "$path" != /index.html ] || path=/
    case $file in
    *.css) type='text/css' ;;
    *.html) type='text/html' ;;
    *.js) type='text/javascript' ;;
    *.svg) type='image/svg+xml' ;;
    *)
        echo "embed.sh: no content type is known for $file" >&2
        exit 1
        ;;
    esac
    size=$(wc -c <"$file")
    printf '{"%s", "%s; charset=utf-8", {(const char[]){\n' "$path" "$type"
    od -An -v -to1 "$file" | sed "s/ \([0-7]*\)/'\\\\\1',/g"
    printf '}, %d}},\n' "$size"
done
