/* One value as DUMP gives it and RESTORE takes it. */
#ifndef SNAPSHOT_PAYLOAD_H
#define SNAPSHOT_PAYLOAD_H

#include "base/buffer.h"
#include "store/db.h"

/* Fills an empty buffer. False if it could not grow. */
bool payload_dump(const struct entry *entry, struct buffer *payload);

enum payload_status {
    PAYLOAD_OK,
    PAYLOAD_BAD_FOOTER, /* the version or the checksum */
    PAYLOAD_BAD_DATA,   /* malformed, empty, or of a type that zmemd does not have */
    PAYLOAD_REFUSED     /* by the store, for the reason in `refusal` */
};

/* Replaces `key` with the payload's value. If the expiry time has passed, the payload is checked
 * and the key deleted. */
enum payload_status payload_restore(struct store *store, struct db *db, struct slice key,
                                    struct slice payload, int64_t expires_at_ms,
                                    enum write_status *refusal);

#endif
