//! Commands and unloads store each field in the same way.

use racf_core::password::InsecureTestHasher;

use crate::round_trip::{copied, records};
use crate::support::*;

pub(crate) const POLICY: &str = "\
ADDGROUP PAY OMVS(GID(7)) DFP(DATACLAS(DC)) MODEL(PAY.MODEL) CSDATA(COSTCTR(41))
ADDUSER ANA DFLTGRP(PAY) NAME('Ana') MODEL(ANA.MODEL) CLAUTH(FACILITY) -
  OMVS(UID(0) HOME(/u/ana) PROGRAM(/bin/sh) SHMEMMAX(10M) THREADSMAX(9)) -
  TSO(ACCTNUM(A1) PROC(IKJ) SIZE(4096) MSGCLASS(X) USERDATA(00FF)) -
  CICS(OPIDENT(OP1) OPCLASS(1 2) RSLKEY(3) XRFSOFF(FORCE) OPPRTY(0)) -
  WORKATTR(WANAME('Ana L') WAEMAIL('ana@example.org')) LANGUAGE(PRIMARY(ENU))
ADDSD 'PAY.RATES' VOLUME(VOL1) UNIT(3390) ERASE RETPD(30) DFP(RESOWNER(ANA))
ADDSD 'PAY.LIST'
ADDSD 'PAY.LIST' GENERIC
PERMIT 'PAY.LIST' GENERIC ID(ANA) ACCESS(UPDATE)
RDEFINE PROGRAM PAY* ADDMEM('PAY.LIB'//NOPADCHK 'PAY.OLD'/VOL1 'PAY.NEW')
RDEFINE GLOBAL DATASET ADDMEM('&RACUID.**'/ALTER)
RDEFINE RACFVARS &PAY ADDMEM(B A)
RDEFINE SECDATA SECLEVEL ADDMEM(LOW/10)
RDEFINE SECDATA CATEGORY ADDMEM(WAGES)
RDEFINE TERMINAL T1 WHEN(DAYS(WEEKDAYS) TIME(0800:1700)) TIMEZONE(W 5.30)
RDEFINE TAPEVOL TAPE1 SINGLEDSN TVTOC
RDEFINE STARTED PAY.* STDATA(USER(=MEMBER) TRUSTED(YES))
RDEFINE APPCLU N.A.B SESSION(LOCK CONVSEC(CONV))
RDEFINE CDT $ORDERS CDTINFO(POSIT(200) KEYQUALIFIERS(2) GENLIST(ALLOWED))
RDEFINE MDSNTB DB2P.PAY.WAGES.SELECT
PERMIT DB2P.PAY.WAGES.SELECT CLASS(MDSNTB) ID(*) -
  WHEN(CRITERIA(SQLROLE('Teller')))
RACMAP ID(ANA) MAP USERDIDFILTER(NAME('CN=Ana')) REGISTRY(NAME('*'))
";

#[test]
fn what_commands_define_survives_an_unload() {
    let (now, hasher) = (TODAY.at(9, 0, 0, 0), InsecureTestHasher);
    let ran =
        racf_command::run_as_operator(new_database().snapshot(), POLICY, now, &hasher).unwrap();
    assert_eq!((ran.summary.refused, ran.summary.skipped), (0, 0), "{:?}", ran.summary.first_cause);
    let copy = records(&copied(&ran.snapshot));
    for (key, record) in records(&ran.snapshot) {
        assert_eq!(copy.get(&key), Some(&record));
    }
}
