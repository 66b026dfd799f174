// A process that reads a table of Postgres through a cache on the same server.
import { memoize } from 'memofold';
import { serveCommands } from '../../support/processes/serve-commands';
import { connectPostgres } from '../../support/servers/clients';

serveCommands((connection) => {
  const { client } = connectPostgres(JSON.parse(process.argv[2]!).ports[0]);
  let getName;
  return {
    open(prefix: string) {
      const query = async (id: number) =>
        (await client.query('SELECT name FROM users WHERE id = $1', [id])).rows[0].name;
      const store = connection.store({ prefix, timeout: 20_000 });
      getName = memoize(query, {
        name: 'name',
        store,
        tags: (_, id) => [`user:${id}`],
        onError: 'throw',
      });
    },
    get: (id: number) => getName(id),
    has: (id: number) => getName.has(id),
  };
});
