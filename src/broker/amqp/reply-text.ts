// When the broker answers `connection.open` with a close, amqplib throws "Expected ConnectionOpenOk" and drops
// the reply text. Only that text tells a missing vhost from a missing permission or a connection limit.
// amqplib has no public way to it, so this wraps its handshake. test/broker/refusals.test.ts holds it to that.
// oxlint-disable-next-line gorgon/import-table -- amqplib does not export this file.
import { Connection } from '../../../node_modules/amqplib/lib/connection.js';

// oxlint-disable-next-line typescript/unbound-method -- it is called below with its own `this`.
const { open } = Connection.prototype;

Connection.prototype.open = function (fields, done) {
  let replyText: string | undefined;
  // `step` reads one frame, and only the handshake uses it.
  const step = this.step.bind(this);
  this.step = (take) =>
    step((error, frame) => {
      replyText = frame?.fields?.replyText;
      take(error, frame);
    });
  open.call(this, fields, (error, ok) =>
    done(replyText && error?.message.startsWith('Expected') ? new Error(replyText) : error, ok),
  );
};
