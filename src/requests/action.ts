// The dashboard uses this file too, so it imports nothing.

const ACTIONS = new Map([
  ['ExitPlanMode', 'asks you to approve a plan'],
  ['Confirm', 'needs a confirmation'],
]);

/** What a team is asking for, as the words that follow its name in a request's heading. */
export const describeAction = (tool: string): string => ACTIONS.get(tool) ?? `wants to use ${tool}`;
