import { test } from 'vitest';

const NO_AVP = 'no AVP carries associated identities';
const OWN_STORE = "it reaches into the lab's store for subscriber data, of which a front has none";
const TWO_SOURCES = 'the front tells of the update and the HSS of its effect, so they come as two notifications';

/** The behaviour tests that cannot hold in front of an HSS, each with the reason. */
const EXCEPTIONS = {
  'an update associates identities with one service, and every answer lists them': NO_AVP,
  'an identity that is unknown, foreign or has its own data is passed over': NO_AVP,
  'an update that fails associates nobody': NO_AVP,
  'a subscription associates too, and its notifications list the identities': NO_AVP,
  'an association ends with its document': NO_AVP,
  'the data outlives the identity that wrote it, which gets none of it when it returns': NO_AVP,
  'an alias of an associated identity shares the data': NO_AVP,
  'a change that cannot be dispatched is set aside for the operator, and holds up nothing': OWN_STORE,
  'while the store is down every procedure is 5012, and afterwards succeeds': OWN_STORE,
  'when other writers keep coming between, an update is 4101 and a read 4100': OWN_STORE,
  'a match reads only the wildcards with its own prefix and host': OWN_STORE,
  'a PSI that goes inactive is deregistered, and the other ASs are told': TWO_SOURCES,
  'criteria are masked while all their DSAIs are inactive, and their subscribers are told': TWO_SOURCES,
  'only its own AS may change a DSAI': 'Sh-Data does not show whose a DSAI is, and the HSS sees one AS',
  'an unknown user is 5001 without data, and one on another HSS names that HSS': "the HSS's 3006 comes back unchanged",
  'one that no item can hold is listed as failed, and the next change is still notified':
    'the HSS fails that notification itself, so the front never sees it',
  'a one-time subscription made again outlasts a notification that is still on its way':
    'a PNR does not say which SNR it answers, so the first one ends the subscription',
};

/** Vitest's `test` for one of `GATEWAYS`. For a front it leaves out the exceptions. */
export function testOn(gateway) {
  if (gateway !== 'front') return test;
  const unlessListed = (name, ...rest) => (name in EXCEPTIONS ? undefined : test(name, ...rest));
  return Object.assign(unlessListed, { each: test.each.bind(test), runIf: test.runIf.bind(test) });
}
