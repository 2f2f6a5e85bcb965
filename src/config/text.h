/* Text files as editors save them: in any Unicode encoding, with any line ending. */
#ifndef CONFIG_TEXT_H
#define CONFIG_TEXT_H

#include "base/buffer.h"

/* Appends `bytes` to `text`, turning UTF-16 and UTF-32 into UTF-8. Other bytes pass unchanged.
 * Returns NULL, or the cause of failure; `text` then ends where the fault is. */
const char *text_decode(struct slice bytes, struct buffer *text);

/* Takes the first line off `rest`, and returns it without its ending. */
struct slice text_take_line(struct slice *rest);

#endif
