// One turn of the fake Claude Code: it calls the model and runs the tools that the model asks for, until the model answers.
import { callMcpTool } from './mcp.js';
import { ApiError, callModel, costOf } from './model.js';
import { authorize } from './permissions.js';
import { TOOLS } from './tools.js';

export class Turn {
  #session;
  #host;
  #signal;
  #usage = { input_tokens: 0, output_tokens: 0 };
  #denials = [];

  /** `host` has `emit`, `runHooks` and `askPermission`. Aborting `signal` interrupts the turn. */
  constructor(session, host, signal) {
    this.#session = session;
    this.#host = host;
    this.#signal = signal;
  }

  /** Returns the turn's `result` message. */
  async run(prompt) {
    const session = this.#session;
    this.#host.emit({ type: 'system', subtype: 'init', session_id: session.id });
    session.add({ role: 'user', content: prompt });
    const outcome = await this.#answer().catch((error) => this.#failure(error));
    return {
      type: 'result',
      session_id: session.id,
      usage: this.#usage,
      total_cost_usd: session.costUsd,
      model_usage_since_last_result: { [session.model]: { costUSD: costOf(this.#usage) } },
      permission_denials: this.#denials,
      ...outcome,
    };
  }

  async #answer() {
    for (;;) {
      const { content } = await this.#askModel();
      const calls = content.filter(({ type }) => type === 'tool_use');
      if (calls.length === 0) return { subtype: 'success', is_error: false, result: content.at(-1)?.text ?? '' };
      const results = [];
      for (const call of calls) results.push(await this.#toolResult(call));
      this.#record({ role: 'user', content: results });
    }
  }

  #failure(error) {
    if (this.#signal.aborted) {
      this.#record({ role: 'user', content: [{ type: 'text', text: '[Request interrupted by user]' }] });
      return { subtype: 'error_during_execution', is_error: true };
    }
    if (!(error instanceof ApiError)) throw error;
    const content = [{ type: 'text', text: error.message }];
    this.#host.emit({ type: 'assistant', error: error.kind, message: { role: 'assistant', content } });
    return { subtype: 'success', is_error: true, api_error_status: error.status, result: error.message };
  }

  /** The built-in tools that no flag or rule removes. */
  get #toolNames() {
    const { onlyTools = Object.keys(TOOLS), denyRules } = this.#session.options;
    return onlyTools.filter((name) => name in TOOLS && !denyRules.includes(name));
  }

  async #askModel() {
    this.#signal.throwIfAborted();
    const { model, systemPrompt, messages, options } = this.#session;
    const request = { model, system: systemPrompt, messages, tools: this.#toolNames.map((name) => ({ name })) };
    const reply = await callModel(request, {
      signal: this.#signal,
      onEvent: (event) => options.streamsText && this.#host.emit({ type: 'stream_event', event }),
      onRetry: (retry) => this.#host.emit({ type: 'system', subtype: 'api_retry', ...retry }),
    });
    this.#usage.input_tokens += reply.usage.input_tokens;
    this.#usage.output_tokens += reply.usage.output_tokens;
    this.#record(reply);
    return reply;
  }

  async #toolResult(call) {
    const block = { type: 'tool_result', tool_use_id: call.id };
    try {
      return { ...block, content: await this.#runTool(call) };
    } catch (error) {
      return { ...block, content: error.message, is_error: true };
    }
  }

  async #runTool(call) {
    const { options } = this.#session;
    const isMcpTool = Object.keys(options.mcpServers).some((server) => call.name.startsWith(`mcp__${server}__`));
    if (!isMcpTool && !this.#toolNames.includes(call.name)) throw new Error(`No such tool available: ${call.name}`);
    const decision = await authorize(call, options, this.#host, this.#signal);
    if (decision.behavior !== 'allow') {
      this.#denials.push({ tool_name: call.name, tool_use_id: call.id, tool_input: call.input });
      throw new Error(decision.message);
    }
    this.#signal.throwIfAborted();
    const input = decision.updatedInput;
    if (isMcpTool) return callMcpTool({ name: call.name, input }, options.mcpServers, this.#signal);
    return TOOLS[call.name](input, this.#signal);
  }

  #record(message) {
    this.#session.add(message);
    this.#host.emit({ type: message.role, message });
  }
}
