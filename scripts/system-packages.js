import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';

const searchPath = () => [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin', '/sbin'];

/** The folder of RabbitMQ's own scripts. Debian's wrappers on PATH would switch to the system's broker. */
export function rabbitScripts() {
  return ['/usr/lib/rabbitmq/bin', ...searchPath()].find((dir) => existsSync(join(dir, 'rabbitmq-server')));
}
