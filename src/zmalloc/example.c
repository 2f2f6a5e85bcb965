/* Build with: cc example.c $(pkg-config --cflags --libs zmalloc) */
#include <stdio.h>

#include <zmalloc.h>

enum {
    BLOCKS = 1000,
    BLOCK_BYTES = 100
};

int main(void)
{
    void *blocks[BLOCKS];
    for (int i = 0; i < BLOCKS; i++)
        blocks[i] = zmalloc(BLOCK_BYTES);

    printf("allocator: %s\n", ZMALLOC_LIB);
    printf("requests: %zu\n", zmalloc_allocations_for_size(BLOCK_BYTES));
    printf("granted: %zu\n", zmalloc_size(blocks[0]));
    printf("used: %zu\n", zmalloc_used_memory());
    printf("rss: %zu\n", zmalloc_get_rss());

    for (int i = 0; i < BLOCKS; i++)
        zfree(blocks[i]);
    printf("used after freeing: %zu\n", zmalloc_used_memory());
    return 0;
}
