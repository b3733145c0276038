// The fake Claude Code's side of the stream-json protocol on stdin and stdout. The program at the other end is its host.
import { randomUUID } from 'node:crypto';
import { createInterface } from 'node:readline';
import { CONTEXT_WINDOW, modelNamed } from './model.js';
import { Turn } from './turn.js';

class Host {
  /** The ids of the PreToolUse hooks that the host has registered. */
  hookIds = [];
  #pending = new Map();

  constructor({ hostApproves }) {
    this.approves = hostApproves;
  }

  emit(message) {
    process.stdout.write(`${JSON.stringify(message)}\n`);
  }

  /** Returns the output of the first hook that makes a decision. */
  async runHooks({ id, name, input }, signal) {
    const hookInput = { hook_event_name: 'PreToolUse', tool_name: name, tool_input: input };
    for (const hookId of this.hookIds) {
      const request = { subtype: 'hook_callback', callback_id: hookId, tool_use_id: id, input: hookInput };
      const { hookSpecificOutput } = await this.#request(request, signal);
      if (hookSpecificOutput) return hookSpecificOutput;
    }
  }

  async askPermission({ id, name, input }, signal) {
    if (!this.approves) return { behavior: 'deny', message: 'Nobody is there to approve this.' };
    return this.#request({ subtype: 'can_use_tool', tool_name: name, tool_use_id: id, input }, signal);
  }

  onResponse({ request_id: id, response }) {
    this.#pending.get(id)?.(response);
    this.#pending.delete(id);
  }

  #request(request, signal) {
    signal.throwIfAborted();
    const id = randomUUID();
    return new Promise((resolve, reject) => {
      const withdraw = () => {
        this.emit({ type: 'control_cancel_request', request_id: id });
        reject(signal.reason);
      };
      signal.addEventListener('abort', withdraw);
      this.#pending.set(id, (response) => {
        signal.removeEventListener('abort', withdraw);
        resolve(response);
      });
      this.emit({ type: 'control_request', request_id: id, request });
    });
  }
}

/** Runs a turn for each user message, one after another, and answers control requests meanwhile. */
export function serve(session, shutdown) {
  const host = new Host(session.options);
  let lastTurn = Promise.resolve();
  let running;
  shutdown.addEventListener('abort', () => running?.abort());

  const controls = {
    initialize({ appendSystemPrompt = '', hooks }) {
      session.systemPrompt = appendSystemPrompt;
      host.hookIds = hooks?.PreToolUse.flatMap(({ hookCallbackIds }) => hookCallbackIds) ?? [];
      return { claude_code_version: 'fake' };
    },
    interrupt() {
      running?.abort();
      return { cancelled: [] };
    },
    set_model({ model }) {
      session.model = modelNamed(model);
      return {};
    },
    get_settings: () => ({ effective: session.options.settings }),
    get_session_cost: () => ({ text: `Estimated cost: $${session.costUsd.toFixed(4)}` }),
    get_context_usage: () => ({ maxTokens: CONTEXT_WINDOW }),
    mcp_status: () => ({ mcpServers: Object.keys(session.options.mcpServers).map((name) => ({ name })) }),
  };

  function answerControl({ request_id, request }) {
    const control = controls[request.subtype];
    const outcome = control
      ? { subtype: 'success', response: control(request) }
      : { subtype: 'error', error: `Unsupported control request: ${request.subtype}` };
    host.emit({ type: 'control_response', response: { request_id, ...outcome } });
  }

  function startTurn({ uuid, message, client_composed: isPlainText }) {
    // The real CLI would run `/commands` and inline `@files` in any other message.
    if (!isPlainText) throw new Error('The fake Claude Code takes only messages that are marked client_composed.');
    // Made now, so that an interrupt in the same chunk of input finds it.
    running = new AbortController();
    const turn = new Turn(session, host, running.signal);
    host.emit({ type: 'command_lifecycle', command_uuid: uuid, state: 'queued' });
    lastTurn = lastTurn.then(async () =>
      host.emit({ ...(await turn.run(message.content)), user_message_uuids: [uuid] }),
    );
  }

  createInterface({ input: process.stdin }).on('line', (line) => {
    const message = JSON.parse(line);
    if (message.type === 'user') startTurn(message);
    if (message.type === 'control_request') answerControl(message);
    if (message.type === 'control_response') host.onResponse(message.response);
  });
}
