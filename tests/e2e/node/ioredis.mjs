// Uses ioredis with its default settings, and prints the replies as JSON.
import Redis from "ioredis";

const client = new Redis(Number(process.argv[2]), "127.0.0.1");
await client.mset({ greeting: "héllo" });
await client.hset("user:1", "name", "Ada");
await client.zadd("scores", 1.5, "ada");
const transaction = await client.multi().incr("counter").incr("counter").exec();
const replies = {
  get: await client.get("greeting"),
  missing: await client.get("missing"),
  hash: await client.hgetall("user:1"),
  score: Number(await client.zscore("scores", "ada")),
  transaction: transaction.map(([error, reply]) => error ?? reply),
  error: await client.incr("greeting").catch((error) => error.message),
};
await client.quit();
console.log(JSON.stringify(replies));
