# shellcheck shell=bash
# A script's opening comment is its help text.

# Call from the top of the tree, with the script's arguments.
show_usage_if_asked() {
    if [[ ${1:-} == --help || ${1:-} == -h ]]; then
        sed -n '1d; /^#/!q; s/^# \?//p' "scripts/${0##*/}"
        exit 0
    fi
}
