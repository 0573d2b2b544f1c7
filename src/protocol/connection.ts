import * as z from 'zod';

/** How to reach RabbitMQ. It goes from a listener to its manager over a pipe, and nowhere else. */
export const connection = z.object({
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
  /** The cluster's secret, which seals every message. */
  secret: z.string().optional(),
  /** In seconds. */
  heartbeat: z.int(),
});
export type Connection = z.infer<typeof connection>;

/** For messages and logs: it leaves out the password. */
export function describeConnection({ tls, user, host, port, vhost }: Connection): string {
  const name = host.includes(':') ? `[${host}]` : host;
  return `${tls ? 'amqps' : 'amqp'}://${user}@${name}:${port}${vhost === '/' ? '' : `/${vhost}`}`;
}

export function isLoopback({ host }: Connection): boolean {
  return /^(localhost|127(\.\d+){3}|::1)$/i.test(host);
}
