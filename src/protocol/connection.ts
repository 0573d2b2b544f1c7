import * as z from 'zod';

/** How to reach one node of RabbitMQ. */
const brokerNode = z.object({
  host: z.string(),
  port: z.int(),
  user: z.string(),
  password: z.string(),
  vhost: z.string(),
  tls: z.boolean(),
  /** `ca`, `cert` and `key` are PEM text. */
  tlsOptions: z
    .partialRecord(z.enum(['ca', 'cert', 'key', 'passphrase', 'servername']), z.string().optional())
    .optional(),
  /** In seconds. */
  heartbeat: z.int(),
});
export type BrokerNode = z.infer<typeof brokerNode>;

/** How to reach RabbitMQ. It goes from a listener to its manager over a pipe, and nowhere else. */
export const connection = brokerNode.extend({
  /** Further nodes of the same RabbitMQ cluster, which are tried in turn. */
  fallbacks: z.array(brokerNode).optional(),
  /** The secret that seals every message. */
  secret: z.string().optional(),
});
export type Connection = z.infer<typeof connection>;

/** `refused`: the broker can be reached, but says no. A reason may have a hint on its second line. */
export const connectionState = z.union([
  z.object({ state: z.literal('up') }),
  z.object({ state: z.enum(['down', 'refused', 'blocked']), reason: z.string() }),
]);
export type ConnectionState = z.infer<typeof connectionState>;

export function isCutOff({ state }: ConnectionState): boolean {
  return state === 'down' || state === 'refused';
}

export function nodesOf(first: Connection): BrokerNode[] {
  return [first, ...(first.fallbacks ?? [])];
}

/** For messages and logs: it leaves out the password. */
export function describeNode({ tls, user, host, port, vhost }: BrokerNode): string {
  const name = host.includes(':') ? `[${host}]` : host;
  return `${tls ? 'amqps' : 'amqp'}://${user}@${name}:${port}${vhost === '/' ? '' : `/${vhost}`}`;
}

export function describeConnection(whole: Connection): string {
  return nodesOf(whole).map(describeNode).join(', ');
}

export function isLoopback(whole: Connection): boolean {
  return nodesOf(whole).every(({ host }) => /^(localhost|127(\.\d+){3}|::1)$/i.test(host));
}
