import { explain } from '../../base/errors/gorgon-error.ts';
import { connectBroker } from '../../broker/amqp/amqp.ts';
import { describeNode, nodesOf, type Connection } from '../../protocol/connection.ts';
import { ok, warning, type Finding } from './findings.ts';

/** For a connection that has been opened. One node is enough for that, so each of a list is tried alone. */
export async function checkNodes(connection: Connection, signal: AbortSignal): Promise<Finding[]> {
  const findings: Finding[] = [];
  for (const node of nodesOf(connection)) {
    try {
      if (connection.fallbacks) await (await connectBroker({ ...node, fallbacks: [] }, signal)).close();
      findings.push(ok('broker', describeNode(node)));
    } catch (error) {
      findings.push(warning('broker', explain(error)));
    }
  }
  return findings;
}
