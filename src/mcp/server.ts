import { CLIENT_INFO_META_KEY, type Implementation, Server, type ServerContext } from '@modelcontextprotocol/server';
import {
  auditTime,
  distinctUntilChanged,
  interval,
  map,
  merge,
  type Observable,
  Subject,
  type Subscription,
} from 'rxjs';
import { ignore } from '../base/async.ts';
import { errorBody } from '../base/errors.ts';
import { compact } from '../base/json.ts';
import { release } from '../base/release.ts';
import { describeEvent } from '../jobs/reply.ts';
import type { Call, Peer } from '../operations/define.ts';
import type { Gateway } from '../operations/gateway.ts';
import { callerName } from '../operations/lookup.ts';
import { instructions } from './instructions.ts';
import { patienceOf } from './patience.ts';
import { listTools } from './tools.ts';

const PROGRESS_GAP_MS = 200;
/** Some clients give up on a call that reports nothing. */
const HEARTBEAT_MS = 5000;

function reportProgress({ mcpReq }: ServerContext, doings: Observable<string>): Subscription | undefined {
  const progressToken = mcpReq._meta?.progressToken;
  if (progressToken === undefined) return undefined;
  let [progress, last] = [0, 'waiting'];
  const heartbeat = interval(HEARTBEAT_MS).pipe(map(() => last));
  return merge(doings.pipe(distinctUntilChanged()), heartbeat)
    .pipe(auditTime(PROGRESS_GAP_MS))
    .subscribe((message) => {
      last = message;
      mcpReq
        .notify({ method: 'notifications/progress', params: { progressToken, progress: ++progress, message } })
        .catch(ignore);
    });
}

function welcome(gateway: Gateway, peer: Peer): string {
  try {
    const services = gateway.services();
    services.config.refresh();
    return instructions(services.config.current.teams, callerName(services, peer));
  } catch (error) {
    const { message, hint } = errorBody(error);
    return `Iris cannot run until this is mended. Tell the user. ${message} ${hint}`.slice(0, 1900);
  }
}

function toolset(gateway: Gateway): 'standard' | 'full' {
  try {
    return gateway.services().config.current.settings.toolset;
  } catch {
    return 'standard';
  }
}

/** The operations as MCP tools, for one connection or one HTTP request, in either protocol era. */
export function createMcpServer(gateway: Gateway, peer: Peer): Server {
  const server = new Server(
    { name: 'iris', version: release.version },
    { capabilities: { tools: {} }, instructions: welcome(gateway, peer) },
  );
  server.setRequestHandler('tools/list', () => ({ tools: listTools(toolset(gateway)) }));
  server.setRequestHandler('tools/call', async ({ params }, context) => {
    const { envelope, signal } = context.mcpReq;
    const client =
      (envelope as Record<string, Implementation> | undefined)?.[CLIENT_INFO_META_KEY] ?? server.getClientVersion();
    const doings = new Subject<string>();
    const reporting = reportProgress(context, doings);
    const call: Call = {
      peer,
      signal,
      patience: patienceOf(client?.name),
      onWait: (jobId) => doings.next(`job ${jobId}`),
      onEvent(event) {
        const doing = describeEvent(event);
        if (doing) doings.next(doing);
      },
    };
    const reply = compact(await gateway.call(call, params.name, params.arguments ?? {})) as object;
    reporting?.unsubscribe();
    // No `structuredContent`: some clients would then show the model that alone.
    return { content: [{ type: 'text', text: JSON.stringify(reply) }], ...('error' in reply && { isError: true }) };
  });
  return server;
}
