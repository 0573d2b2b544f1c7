// The part of amqplib's handshake that reply-text.ts wraps.
declare module '*/amqplib/lib/connection.js' {
  type Callback<Value> = (error: Error | null, value: Value) => void;
  export class Connection {
    open(fields: unknown, done: Callback<unknown>): void;
    step(take: Callback<{ fields?: { replyText?: string } } | null>): void;
  }
}
