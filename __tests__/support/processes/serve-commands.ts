import { connect, type Connection } from '../servers/stores';

type Commands = Record<string, (...args: never[]) => unknown>;

/** The child's side of a `Member`: connects to its target, and runs the commands it is sent. */
export function serveCommands(define: (connection: Connection) => Commands): void {
  let hasEnded = false;
  const commands = connect(JSON.parse(process.argv[2]!)).then((connection): Commands => ({
    ...define(connection),
    ready: () => {},
    end: () => ((hasEnded = true), connection.end()),
    abandon: () => void (hasEnded = true),
  }));
  process.on('message', async ({ id, command, args }) => {
    try {
      process.send!({ id, value: await (await commands)[command]!(...(args as never[])) });
    } catch (error) {
      const { message, code } = error as { message: string; code?: string };
      process.send!({ id, error: { message, code } });
    }
  });
  // Without `end`, the test process has died.
  process.on('disconnect', () => hasEnded || process.exit(1));
}
