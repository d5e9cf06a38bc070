// A blocking read occupies its connection, so the acknowledgements need another.

import { createClient } from "redis";
import { ResourcePool } from "../../mod.ts";

async function connect(url: string) {
  // The pool replaces a broken connection, so the client need not mend it.
  const socket = { reconnectStrategy: false, socketTimeout: 30_000 } as const;
  const client = createClient({ url, socket });
  // The commands that an error concerns reject with it.
  client.on("error", () => {});
  return await client.connect();
}

export type Connections = ResourcePool<Awaited<ReturnType<typeof connect>>>;

export function connectionPool(url: string): Connections {
  return new ResourcePool({
    capacity: 2,
    create: () => connect(url),
    validate: (client) => client.isReady,
    destroy: (client) => client.isOpen && client.destroy(),
    stepTimeout: 5000,
    idleTimeout: 20_000,
    maxLifetime: 3_600_000,
  });
}
