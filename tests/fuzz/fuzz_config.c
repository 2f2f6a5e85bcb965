/* Any bytes as a config file: no crash and no leak, and what is accepted prints as a file that
 * reads back the same. */
#include "config/options.h"
#include "config/sources.h"
#include "fuzz.h"

static void require_same(const struct config *a, const struct config *b)
{
    for (const struct option_row *option = option_table; option->name; option++) {
        struct buffer first = {0};
        struct buffer second = {0};
        option_format(option, a, &first);
        option_format(option, b, &second);
        REQUIRE((option->flags & OPTION_SECRET) ||
                slice_equal(buffer_slice(&first), buffer_slice(&second)));
        buffer_release(&first);
        buffer_release(&second);
    }
}

static void require_round_trip(const struct config *config)
{
    char error[CONFIG_ERROR_SIZE];
    char *text = NULL;
    size_t len = 0;
    struct config *copy = config_copy(config);
    FILE *out = open_memstream(&text, &len);
    config_print(copy, out);
    fclose(out);
    struct config *again = config_create();
    REQUIRE(config_read_bytes(again, "printed", (struct slice){text, len}, error));
    require_same(config, again);
    config_free(again);
    config_free(copy);
    free(text);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char error[CONFIG_ERROR_SIZE];
    size_t used = zmalloc_used_memory();
    struct config *config = config_create();
    if (config_read_bytes(config, "input", (struct slice){(const char *)data, size}, error)) {
        config_check(config, error);
        require_round_trip(config);
    }
    config_free(config);
    REQUIRE(zmalloc_used_memory() == used);
    return 0;
}
