// The paths that must start fast (`mcp`, `--version`) or that have no terminal load nothing of the command line.
import { basename } from 'node:path';

const args = process.argv.slice(2);
const only = args.length === 1 ? args[0] : undefined;
// Iris MCP 0.3 was registered in clients as a bare `iris-mcp`.
const launchedAsServer = args.length === 0 && basename(process.argv[1] ?? '') === 'iris-mcp' && !process.stdin.isTTY;

if (only === 'mcp' || launchedAsServer) {
  await (await import('./link/pipe.ts')).runPipe();
} else if (only === '--version') {
  process.stdout.write(`${(await import('./base/release.ts')).release.version}\n`);
} else if (args[0] === '__hub') {
  await (await import('./hub/start.ts')).runInBackground(args[1] === undefined ? undefined : Number(args[1]));
} else if (args[0] === '__complete') {
  await (await import('./cli/complete.ts')).complete(args.slice(1));
} else if (args[0] === '__lifeline') {
  (await import('./hosts/windows-lifeline.ts')).holdLifeline(args.slice(1));
} else {
  await (await import('./cli/program.ts')).runCli(args);
}
