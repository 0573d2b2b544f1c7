// `bare-loop.js URL FILES CONSUMERS`: the least that a file queue needs of RabbitMQ, with amqplib alone.
import { connect } from 'amqplib';

const [url, files, consumers] = process.argv
  .slice(2)
  .map((word, index) => (index === 0 ? word : Number(word)));
const [asker, taker] = await Promise.all([1, 2].map(() => connect(url, { noDelay: true })));
const [filling, taking] = await Promise.all([asker.createChannel(), taker.createConfirmChannel()]);
const [work, replies] = ['work', 'replies'].map((name) => `gorgon.v1.bare.${name}.${process.pid}`);
for (const queue of [work, replies]) await filling.assertQueue(queue, { durable: true, expires: 60_000 });
const body = (message) => Buffer.from(JSON.stringify(message));

const began = performance.now();
let finished = 0;
await filling.consume(
  replies,
  (message) => {
    if (!message || JSON.parse(message.content).type !== 'finish' || ++finished < files) return;
    console.log((performance.now() - began) / 1000);
    void Promise.all([work, replies].map((queue) => filling.deleteQueue(queue))).then(() => process.exit(0));
  },
  { noAck: true },
);
await taking.prefetch(1);
for (let consumer = 0; consumer < consumers; consumer++) {
  await taking.consume(work, (message) => {
    if (!message) return;
    const { file } = JSON.parse(message.content);
    taking.sendToQueue(replies, body({ type: 'start', file }));
    taking.sendToQueue(replies, body({ type: 'finish', file }), {}, () => taking.ack(message));
  });
}
for (let file = 0; file < files; file++) filling.sendToQueue(work, body({ file: `t/${file}.rb` }));
