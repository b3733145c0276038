import {
  CLIENT_CAPABILITIES_META_KEY,
  CLIENT_INFO_META_KEY,
  type ClientCapabilities,
  createRequestStateCodec,
  type Implementation,
  Server,
  type ServerContext,
  type Tool,
} from '@modelcontextprotocol/server';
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
import { tryOrLog } from '../base/ignored.ts';
import { release } from '../base/release.ts';
import { describeEvent } from '../jobs/reply.ts';
import type { Call, Peer } from '../operations/define.ts';
import type { Gateway } from '../operations/gateway.ts';
import { callerName } from '../operations/lookup.ts';
import { roleOf } from '../operations/rights.ts';
import { instructions } from './instructions.ts';
import { maxWaitMsFor } from './max-wait.ts';
import { type Progress, ToolCall, type ToolCallParts } from './tool-call.ts';
import { toolsFor } from './tools.ts';

const NOTES_SHOWN = 2;
const PROGRESS_GAP_MS = 200;
/** Some clients give up on a call that reports nothing. */
const HEARTBEAT_MS = 5000;
/** A person may come back to a dialog long after its request has ended, and should then still get the job's reply. */
const DIALOG_SECONDS = 7 * 86_400;

function reportProgress({ mcpReq }: ServerContext, doings: Observable<string>): Subscription | undefined {
  const progressToken = mcpReq._meta?.progressToken;
  if (progressToken === undefined) return undefined;
  let progress = 0;
  let last = 'waiting';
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
    const team = callerName(services, peer);
    const { notes } = services.store;
    const inbox = { count: notes.count({ team }), notes: notes.first({ team }, NOTES_SHOWN, () => 1) };
    return instructions(services.config.current, team, peer.kind === 'delegated', inbox);
  } catch (error) {
    const { message, hint } = errorBody(error);
    return `Iris cannot run until this is mended. Tell the user. ${message} ${hint}`.slice(0, 1900);
  }
}

function toolsOf(gateway: Gateway, peer: Peer): Tool[] {
  const services = tryOrLog("opening the hub's services for an MCP client", () => gateway.services());
  const role = services ? roleOf(services, peer) : peer.kind;
  return toolsFor(
    role,
    role === 'supervisor' || (role === 'user' && services?.config.current.settings.toolset === 'full'),
  );
}

/** On 2026-07-28 a client describes itself in each request, and before that in its handshake. */
function clientOf(server: Server, { mcpReq }: ServerContext): ToolCallParts['client'] {
  const envelope = (mcpReq.envelope ?? {}) as Record<string, unknown>;
  const stated = envelope[CLIENT_CAPABILITIES_META_KEY] as ClientCapabilities | undefined;
  const { elicitation } = stated ?? server.getClientCapabilities() ?? {};
  const { name } = (envelope[CLIENT_INFO_META_KEY] as Implementation | undefined) ?? server.getClientVersion() ?? {};
  return {
    name,
    isModern: stated !== undefined,
    showsDialogs: elicitation !== undefined && (elicitation.form !== undefined || !elicitation.url),
  };
}

/** The operations as MCP tools, for one connection or one HTTP request, in either protocol era. */
export function createMcpServer(gateway: Gateway, peer: Peer): Server {
  const codec = createRequestStateCodec<Progress>({
    key: gateway.secret,
    ttlSeconds: DIALOG_SECONDS,
    bind: () => JSON.stringify([peer.kind, peer.directory]),
  });
  const server = new Server(
    { name: 'iris', version: release.version },
    { capabilities: { tools: {} }, instructions: welcome(gateway, peer), requestState: { verify: codec.verify } },
  );
  server.setRequestHandler('tools/list', () => ({ tools: toolsOf(gateway, peer) }));
  server.setRequestHandler('tools/call', async ({ params: { name, arguments: args = {} } }, context) => {
    const client = clientOf(server, context);
    const doings = new Subject<string>();
    const reporting = reportProgress(context, doings);
    const call: Call = {
      peer,
      signal: context.mcpReq.signal,
      maxWaitMs: maxWaitMsFor(client.name),
      onWait: (jobId) => doings.next(`job ${jobId}`),
      onEvent(event) {
        const doing = describeEvent(event);
        if (doing) doings.next(doing);
      },
    };
    const sign = (progress: Progress): Promise<string> => codec.mint(progress, context);
    const outcome = await new ToolCall({ gateway, call, name, args, client, request: context.mcpReq, sign })
      .run()
      .finally(() => reporting?.unsubscribe());
    if (!('reply' in outcome)) return outcome;
    const reply = outcome.reply as object;
    // No `structuredContent`: some clients would then show the model that alone.
    return { content: [{ type: 'text', text: JSON.stringify(reply) }], ...('error' in reply && { isError: true }) };
  });
  return server;
}
