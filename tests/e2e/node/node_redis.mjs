// Uses node-redis with its default settings, and prints the replies as JSON.
import { createClient } from "redis";

const client = await createClient({ url: `redis://127.0.0.1:${process.argv[2]}` }).connect();
await client.set("greeting", "héllo");
await client.hSet("user:1", { name: "Ada" });
await client.zAdd("scores", { score: 1.5, value: "ada" });
const replies = {
  get: await client.get("greeting"),
  missing: await client.get("missing"),
  hash: await client.hGetAll("user:1"),
  score: await client.zScore("scores", "ada"),
  transaction: await client.multi().incr("counter").incr("counter").exec(),
  error: await client.incr("greeting").catch((error) => error.message),
};
await client.close();
console.log(JSON.stringify(replies));
