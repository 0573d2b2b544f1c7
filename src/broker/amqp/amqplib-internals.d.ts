// The part of amqplib's handshake that reply-text.ts wraps.
declare module '*/amqplib/lib/connection.js' {
  type Callback<Value> = (error: Error | null, value: Value) => void;
  export class Connection {
    open(fields: unknown, done: Callback<unknown>): void;
    step(take: Callback<{ fields?: { replyText?: string } } | null>): void;
  }
}

// What pipeline.ts uses of amqplib's channels.
declare module '*/amqplib/lib/channel_model.js' {
  import type * as amqplib from 'amqplib';

  export interface Internals {
    allocate(): void;
    rpc(method: number, fields: object, answer: number): Promise<unknown>;
    sendImmediately(method: number, fields: object): boolean;
    sendOrEnqueue(method: number, fields: object, onAnswer: unknown): void;
  }
  export const Channel: new (connection: unknown) => amqplib.Channel & Internals;
  export const ConfirmChannel: new (connection: unknown) => amqplib.ConfirmChannel & Internals;
}

declare module '*/amqplib/lib/defs.js' {
  export const ChannelOpen: number, ChannelOpenOk: number, ConfirmSelect: number, ConfirmSelectOk: number;
}
