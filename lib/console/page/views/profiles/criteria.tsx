import type { ComponentChildren } from 'preact';
import { describeCriteria } from '../../../../subscriber/criteria/sentence.ts';
import type { FilterCriteria } from '../../../../subscriber/profile.ts';
import { confirm } from '../../ui/forms/index.ts';
import { Button, Card, type Columns, refresh, Table } from '../../ui/index.ts';
import { editCriterion } from './editor.tsx';

/** Between the priorities of new criteria, so that another can go in between. */
const PRIORITY_STEP = 10;

interface CriteriaProps {
  title: string;
  criteria: FilterCriteria[];
  /** The identity that they apply to, if they are a subscriber's. */
  identity?: string | undefined;
  /** Priorities that a new criterion should stay clear of, beside those of the list. */
  taken?: number[];
  /** Starts an edit of the list as it is shown, and gives what stores its outcome. */
  begin(): Promise<(criteria: FilterCriteria[]) => Promise<void>>;
  empty: ComponentChildren;
}

export function byPriority(criteria: FilterCriteria[]): FilterCriteria[] {
  return criteria.toSorted((left, right) => left.priority - right.priority);
}

export const SENTENCES: Columns<FilterCriteria> = {
  Priority: ({ priority }) => priority,
  Criterion: describeCriteria,
};

/** A list of filter criteria in words, each of which can be edited. */
export function Criteria({ title, criteria, identity, taken = [], begin, empty }: CriteriaProps) {
  const edit = async (criterion: Partial<FilterCriteria>): Promise<void> => {
    const store = await begin();
    const others = criteria.filter((it) => it !== criterion);
    const save = (edited: FilterCriteria) => store(byPriority([...others, edited])).then(refresh);
    await editCriterion({ criterion, others, identity, save });
  };
  const remove = async (criterion: FilterCriteria): Promise<void> => {
    const store = await begin();
    confirm('Remove the filter criterion', describeCriteria(criterion), () =>
      store(criteria.filter((it) => it !== criterion)),
    );
  };
  const add = () => edit({ priority: Math.max(0, ...taken, ...criteria.map((it) => it.priority)) + PRIORITY_STEP });
  const actions = (criterion: FilterCriteria) => [
    <Button label="Edit" kind="quiet" of={`criterion ${criterion.priority}`} onClick={() => edit(criterion)} />,
    <Button
      label="Remove"
      kind="quiet danger"
      of={`criterion ${criterion.priority}`}
      onClick={() => remove(criterion)}
    />,
  ];
  return (
    <Card title={title} actions={<Button label="Add a criterion" onClick={add} />}>
      <div class="criteria">
        <Table rows={byPriority(criteria)} columns={{ ...SENTENCES, Actions: actions }} empty={empty} />
      </div>
    </Card>
  );
}
