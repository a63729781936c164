// Reads an MCAP file with Foxglove's own libraries, once as a stream and once through its indexes, with every
// checksum verified. Prints a line of JSON for each message, decoded by the schema in the file.
//
//   npm ci && node check.js FILE.mcap
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";

import rosmsg from "@foxglove/rosmsg";
import serialization from "@foxglove/rosmsg2-serialization";
import { McapIndexedReader, McapStreamReader } from "@mcap/core";
import { decompress } from "fzstd";

const file = new Uint8Array(readFileSync(process.argv[2]));
const decompressHandlers = { zstd: (packed) => decompress(packed) };

const stream = new McapStreamReader({ decompressHandlers, validateCrcs: true });
stream.append(file);
let streamed = 0;
for (let record; (record = stream.nextRecord()); ) {
  streamed += record.type === "Message" ? 1 : 0;
}
assert.ok(stream.done());

const readable = {
  size: async () => BigInt(file.length),
  read: async (offset, size) => file.slice(Number(offset), Number(offset + size)),
};
const reader = await McapIndexedReader.Initialize({ readable, decompressHandlers });
assert.equal(reader.header.profile, "ros2");
assert.equal(Number(reader.statistics.messageCount), streamed);

const decoders = new Map();
for (const [id, channel] of reader.channelsById) {
  const schema = new TextDecoder().decode(reader.schemasById.get(channel.schemaId).data);
  decoders.set(id, new serialization.MessageReader(rosmsg.parse(schema, { ros2: true })));
}
const plain = (_, value) => (ArrayBuffer.isView(value) ? Array.from(value) : value);
for await (const message of reader.readMessages({ validateCrcs: true })) {
  const { topic } = reader.channelsById.get(message.channelId);
  const value = decoders.get(message.channelId).readMessage(message.data);
  console.log(JSON.stringify({ topic, time: Number(message.logTime), value }, plain));
}
