import { connect } from 'amqplib';

/** A plain amqplib channel to the test's own broker, for doing what Gorgon would not. */
export async function onChannel(url, use) {
  const connection = await connect(url);
  try {
    const channel = await connection.createConfirmChannel();
    return await use(channel.on('error', () => {}));
  } finally {
    await connection.close();
  }
}

export function queueExists(url, name) {
  return onChannel(url, (channel) =>
    channel.checkQueue(name).then(
      () => true,
      (error) => (error.code === 404 ? false : Promise.reject(error)),
    ),
  );
}
