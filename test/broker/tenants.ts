import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { tempFolder, writeFiles } from '../support/project.ts';

export const PASSWORD = 'first-password';
const OURS = '^gorgon\\.v1\\.';

/**
 * Gives each tenant a vhost and a user of one name, so that tests can restrict them side by side on one broker.
 * A tenant is { permissions, vhostLimits, userLimits }. Each is returned with its `name` and `url`.
 */
export async function addTenants(t, rabbit, wanted) {
  const tenants = wanted.map((tenant) => {
    const name = `t${randomUUID().slice(0, 8)}`;
    return { ...tenant, name, url: `amqp://${name}:${PASSWORD}@127.0.0.1:${rabbit.port}/${name}` };
  });
  const definitions = {
    vhosts: tenants.map(({ name }) => ({ name })),
    users: tenants.map(({ name, userLimits = {} }) => ({
      name,
      password: PASSWORD,
      tags: [],
      limits: userLimits,
    })),
    permissions: tenants
      .filter(({ permissions }) => permissions !== false)
      .map(({ name, permissions }) => {
        return { user: name, vhost: name, configure: OURS, write: OURS, read: OURS, ...permissions };
      }),
    parameters: tenants
      .filter(({ vhostLimits }) => vhostLimits)
      .map(({ name, vhostLimits }) => {
        return { vhost: name, component: 'vhost-limits', name: 'limits', value: vhostLimits };
      }),
  };
  const folder = tempFolder(t);
  writeFiles(folder, { 'definitions.json': definitions });
  // Unlike `import_definitions`, this returns only once they are in force.
  const path = JSON.stringify(join(folder, 'definitions.json'));
  await rabbit.ctl([
    'eval',
    `{ok, Text} = file:read_file(${path}), ok = rabbit_definitions:import_raw(Text).`,
  ]);
  return tenants;
}
