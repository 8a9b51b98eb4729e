import { ask } from '../ui/forms/index.ts';
import { toast } from '../ui/index.ts';

export function askToReset(labId: string, route: string): void {
  ask({
    title: `Reset the lab ${labId}?`,
    text: 'Repository data, subscriptions, notifications, network state, faults and the trace are removed. Nobody is notified.',
    fields: [{ name: 'deleteSubscribers', label: 'Delete the subscribers too', kind: 'check', wide: true }],
    action: 'Reset',
    danger: true,
    submit: (body, runJob) => runJob('POST', route, { body }),
    after: () => toast(`The lab ${labId} is reset`),
  });
}
