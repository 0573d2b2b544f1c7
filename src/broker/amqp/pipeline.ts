// Channels that send each request at once. amqplib waits for the answer to one before it sends the next, which
// costs a round trip each, and its API has no `nowait`. RabbitMQ takes a channel's requests in order, and drops
// those that follow one it refuses. So requests that are made together take one round trip, opening included.
import type { Channel, ChannelModel, ConfirmChannel } from 'amqplib';
// oxlint-disable-next-line gorgon/import-table -- amqplib does not export this file.
import * as channels from '../../../node_modules/amqplib/lib/channel_model.js';
// oxlint-disable-next-line gorgon/import-table -- nor this one.
import * as methods from '../../../node_modules/amqplib/lib/defs.js';
import { ignore } from '../../base/async/async.ts';

/** Stands in amqplib's list of waiting requests for one that lacks only its answer. */
const SENT = -1;

/**
 * It can be used at once. Throws if the connection has no channel left.
 * Only a queue answers `consume` and `cancel`, so another kind of request must not be sent until it has.
 */
export function openChannel(model: ChannelModel): Channel {
  return pipelined(new channels.Channel(model.connection));
}

export function openConfirmChannel(model: ChannelModel): ConfirmChannel {
  const channel = pipelined(new channels.ConfirmChannel(model.connection));
  // If this fails, so does the channel's next request.
  channel.rpc(methods.ConfirmSelect, { nowait: false }, methods.ConfirmSelectOk).catch(ignore);
  return channel;
}

function pipelined<Kind extends channels.Internals>(channel: Kind): Kind {
  const [send, enqueue] = [channel.sendImmediately.bind(channel), channel.sendOrEnqueue.bind(channel)];
  channel.sendImmediately = (method, fields) => method === SENT || send(method, fields);
  channel.sendOrEnqueue = (method, fields, onAnswer) => {
    send(method, fields);
    enqueue(SENT, fields, onAnswer);
  };
  channel.allocate();
  // If this fails, so does the channel's next request.
  channel.rpc(methods.ChannelOpen, { outOfBand: '' }, methods.ChannelOpenOk).catch(ignore);
  return channel;
}
