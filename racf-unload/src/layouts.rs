//! The record layouts of z/OS 3.1 (RACF Macros and Interfaces, "RACF database unload utility
//! records").
//!
//! A record lists the columns that the model holds; then, after `kept`, those that are only given
//! back, each with its usual value; then, after `segment`, those that are stored under a command's
//! keyword. Records of any other type are kept whole.

use super::layout::Form::{Choice, Each, Flag, Keyword, Number, Text};
use super::layout::{Column, Field, Layout, layouts, tail};

/// The layout of a record type that is interpreted.
pub(super) fn find(code: &str) -> Option<&'static Layout> {
    ALL.iter().copied().find(|layout| layout.code == code)
}

/// Whether a record other than a base record is an entry in a list of the base segment, such as a
/// permit or a member. The rest are other segments.
pub(super) fn is_list(record: &str) -> bool {
    record.get(2..3) == Some("0")
}

/// Whether a type without a layout is one of z/OS 3.1.
pub(super) fn is_documented(code: &str) -> bool {
    const KEPT_WHOLE: &str = "\
        0103 0141 0204 0206 0207 0208 020A 020B 0250 0251 0280 0281 0282 0290 02D0 02E0 02F0 \
        0405 0406 0421 0501 0504 0506 0508 0511 0520 0521 0530 0550 0560 0561 0562 0570 \
        0571 0572 0573 0574 0580 0590 05A0 05B0 05D0 05E0 05F0 05G0 05G1 05G2 05H0 05I0 05I1 \
        05K0 05L0 1210 1560";
    KEPT_WHOLE.split(' ').any(|known| known == code)
}

layouts! {
    gpbd "0100" "GPBD" {
        SUPGRP_ID 15-22, CREATE_DATE 24-33, OWNER_ID 35-42, NOTERMUACC 53-56, INSTALL_DATA 58-312,
        UNIVERSAL 359-362;
        kept: UACC 44-51 "NONE";
        segment "BASE": MODEL 314-357 "MODEL" Text
    }
    gpsgrp "0101" "GPSGRP" { SUBGRP_ID 15-22 }
    gpmem "0102" "GPMEM" { MEMBER_ID 15-22, AUTH 24-31 }
    gpdfp "0110" "GPDFP" {;
        segment "DFP": DATAAPPL 15-22 "DATAAPPL" Text, DATACLAS 24-31 "DATACLAS" Text,
        MGMTCLAS 33-40 "MGMTCLAS" Text, STORCLAS 42-49 "STORCLAS" Text
    }
    gpomvs "0120" "GPOMVS" {; segment "OMVS": GID 15-24 "GID" Number }
    gpovm "0130" "GPOVM" {; segment "OVM": GID 15-24 "GID" Number }
    gpcsd "0151" "GPCSD" {;
        kept: TYPE 15-18 "CHAR"; segment "CSDATA": KEY 20-51 "" Keyword, VALUE 53-1152 "" Text
    }

    usbd "0200" "USBD" {
        CREATE_DATE 15-24, OWNER_ID 26-33, ADSP 35-38, SPECIAL 40-43, OPER 45-48, REVOKE 50-53,
        GRPACC 55-58, PWD_INTERVAL 60-62, PWD_DATE 64-73, PROGRAMMER 75-94, DEFGRP_ID 96-103,
        LASTJOB_TIME 105-112, LASTJOB_DATE 114-123, INSTALL_DATA 125-379, UAUDIT 381-384,
        AUDITOR 386-389, NOPWD 391-394, OIDCARD 396-399, REVOKE_CNT 405-407, SECLEVEL 454-456,
        REVOKE_DATE 458-467, RESUME_DATE 469-478, ACCESS_SUN 480-483, ACCESS_MON 485-488,
        ACCESS_TUE 490-493, ACCESS_WED 495-498, ACCESS_THU 500-503, ACCESS_FRI 505-508,
        ACCESS_SAT 510-513, START_TIME 515-522, END_TIME 524-531, SECLABEL 533-540, ATTRIBS 542-549,
        PWD_ASIS 556-559, PHR_DATE 561-570, PWD_ALG 592-603, PHR_ALG 613-624, ROAUDIT 634-637;
        kept: PWD_GEN 401-403 "000", PWDENV_EXISTS 551-554 "NO", PHR_GEN 572-574 "000",
        CERT_SEQN 576-585 "0000000000", PPHENV_EXISTS 587-590 "NO", LEG_PWDHIST_CT 605-607 "000",
        XPW_PWDHIST_CT 609-611 "000", LEG_PHRHIST_CT 626-628 "000", XPW_PHRHIST_CT 630-632 "000",
        MFA_FALLBACK 639-642 "NO", PHR_INTERVAL 644-648 "00000";
        segment "BASE": MODEL 409-452 "MODEL" Text
    }
    uscat "0201" "USCAT" { CATEGORY 15-19 }
    uscla "0202" "USCLA" { CLASS 15-22 }
    usgcon "0203" "USGCON" { GRP_ID 15-22 }
    uscon "0205" "USCON" {
        GRP_ID 15-22, CONNECT_DATE 24-33, OWNER_ID 35-42, UACC 64-71, GRP_ADSP 79-82,
        GRP_SPECIAL 84-87, GRP_OPER 89-92, REVOKE 94-97, GRP_ACC 99-102, GRP_AUDIT 109-112,
        REVOKE_DATE 114-123, RESUME_DATE 125-134;
        kept: LASTCON_TIME 44-51 "", LASTCON_DATE 53-62 "", INIT_CNT 73-77 "00000",
        NOTERMUACC 104-107 "NO"
    }
    usdmap "0209" "USDMAP" { LABEL 15-46, MAP_NAME 48-293 }
    usdfp "0210" "USDFP" {;
        segment "DFP": DATAAPPL 15-22 "DATAAPPL" Text, DATACLAS 24-31 "DATACLAS" Text,
        MGMTCLAS 33-40 "MGMTCLAS" Text, STORCLAS 42-49 "STORCLAS" Text
    }
    ustso "0220" "USTSO" {;
        kept: PERF_GROUP 183-192 "0000000000";
        segment "TSO": ACCOUNT 15-54 "ACCTNUM" Text, COMMAND 56-135 "COMMAND" Text,
        DEST 137-144 "DEST" Text, HOLD_CLASS 146-146 "HOLDCLASS" Text,
        JOB_CLASS 148-148 "JOBCLASS" Text, LOGON_PROC 150-157 "PROC" Text,
        LOGON_SIZE 159-168 "SIZE" Number, MSG_CLASS 170-170 "MSGCLASS" Text,
        LOGON_MAX 172-181 "MAXSIZE" Number, SYSOUT_CLASS 194-194 "SYSOUTCLASS" Text,
        USER_DATA 196-203 "USERDATA" Text, UNIT_NAME 205-212 "UNIT" Text,
        SECLABEL 214-221 "SECLABEL" Text
    }
    uscics "0230" "USCICS" {;
        segment "CICS": OPIDENT 15-17 "OPIDENT" Text, OPPRTY 19-23 "OPPRTY" Number,
        NOFORCE 25-28 "XRFSOFF" Choice("NOFORCE", "FORCE"), TIMEOUT 30-34 "TIMEOUT" Text
    }
    uscopc "0231" "USCOPC" {; segment "CICS": OPCLASS 15-17 "OPCLASS" Each }
    uscrsl "0232" "USCRSL" {; segment "CICS": KEY 15-19 "RSLKEY" Each }
    usctsl "0233" "USCTSL" {; segment "CICS": KEY 15-19 "TSLKEY" Each }
    uslan "0240" "USLAN" {;
        segment "LANGUAGE": PRIMARY 15-17 "PRIMARY" Text, SECONDARY 19-21 "SECONDARY" Text
    }
    uswrk "0260" "USWRK" {;
        segment "WORKATTR": AREA_NAME 15-74 "WANAME" Text, BUILDING 76-135 "WABLDG" Text,
        DEPARTMENT 137-196 "WADEPT" Text, ROOM 198-257 "WAROOM" Text,
        ADDR_LINE1 259-318 "WAADDR1" Text, ADDR_LINE2 320-379 "WAADDR2" Text,
        ADDR_LINE3 381-440 "WAADDR3" Text, ADDR_LINE4 442-501 "WAADDR4" Text,
        ACCOUNT 503-757 "WAACCNT" Text, EMAIL_ADDRESS 759-1004 "WAEMAIL" Text
    }
    usomvs "0270" "USOMVS" {;
        segment "OMVS": UID 15-24 "UID" Number, HOME_PATH 26-1048 "HOME" Text,
        PROGRAM 1050-2072 "PROGRAM" Text, CPUTIMEMAX 2074-2083 "CPUTIMEMAX" Number,
        ASSIZEMAX 2085-2094 "ASSIZEMAX" Number, FILEPROCMAX 2096-2105 "FILEPROCMAX" Number,
        PROCUSERMAX 2107-2116 "PROCUSERMAX" Number, THREADSMAX 2118-2127 "THREADSMAX" Number,
        MMAPAREAMAX 2129-2138 "MMAPAREAMAX" Number, MEMLIMIT 2140-2148 "MEMLIMIT" Text,
        SHMEMAX 2150-2158 "SHMEMMAX" Text
    }
    usovm "02A0" "USOVM" {;
        segment "OVM": UID 15-24 "UID" Number, HOME_PATH 26-1048 "HOME" Text,
        PROGRAM 1050-2072 "PROGRAM" Text, FSROOT 2074-3096 "FSROOT" Text
    }
    uslnot "02B0" "USLNOT" {; segment "LNOTES": SNAME 15-78 "SNAME" Text }
    usnds "02C0" "USNDS" {; segment "NDS": UNAME 15-260 "UNAME" Text }
    uscsd "02G1" "USCSD" {;
        kept: TYPE 15-18 "CHAR"; segment "CSDATA": KEY 20-51 "" Keyword, VALUE 53-1152 "" Text
    }

    dsbd "0400" "DSBD" {
        GENERIC 58-61, CREATE_DATE 63-72, OWNER_ID 74-81, LASTREF_DATE 83-92, LASTCHG_DATE 94-103,
        UACC 129-136, AUDIT_LEVEL 143-150, LEVEL 170-172, GAUDIT_LEVEL 183-190,
        INSTALL_DATA 192-446, AUDIT_OKQUAL 448-455, AUDIT_FAQUAL 457-464, GAUDIT_OKQUAL 466-473,
        GAUDIT_FAQUAL 475-482, WARNING 484-487, SECLEVEL 489-491, NOTIFY_ID 493-500,
        SECLABEL 513-520;
        kept: ALTER_CNT 105-109 "00000", CONTROL_CNT 111-115 "00000", UPDATE_CNT 117-121 "00000",
        READ_CNT 123-127 "00000", GRPDS 138-141 "", GRP_ID 152-159 "", DS_TYPE 161-168 "",
        RESERVED_01 522-526 "", RESERVED_02 528-532 "";
        segment "BASE": DEVICE_NAME 174-181 "UNIT" Text, RETENTION 502-506 "RETPD" Number,
        ERASE 508-511 "ERASE" Flag
    }
    dscat "0401" "DSCAT" { CATEGORY 58-62 }
    dscacc "0402" "DSCACC" {
        CATYPE 58-65, CANAME 67-74, AUTH_ID 76-83, ACCESS 85-92, NET_ID 100-107, CACRITERIA 109-352;
        kept: ACCESS_CNT 94-98 "00000"
    }
    dsvol "0403" "DSVOL" { VOL_NAME 58-63 }
    dsacc "0404" "DSACC" { AUTH_ID 58-65, ACCESS 67-74; kept: ACCESS_CNT 76-80 "00000" }
    dsdfp "0410" "DSDFP" {;
        segment "DFP": RESOWNER_ID 58-65 "RESOWNER" Text, DATAKEY 67-130 "DATAKEY" Text
    }
    dscsd "0431" "DSCSD" {;
        kept: TYPE 58-61 "CHAR"; segment "CSDATA": KEY 63-94 "" Keyword, VALUE 96-1195 "" Text
    }

    grbd "0500" "GRBD" {
        GENERIC 262-265, CREATE_DATE 271-280, OWNER_ID 282-289, LASTREF_DATE 291-300,
        LASTCHG_DATE 302-311, UACC 337-344, AUDIT_LEVEL 346-353, LEVEL 355-357,
        GAUDIT_LEVEL 359-366, INSTALL_DATA 368-622, AUDIT_OKQUAL 624-631, AUDIT_FAQUAL 633-640,
        GAUDIT_OKQUAL 642-649, GAUDIT_FAQUAL 651-658, WARNING 660-663, NOTIFY_ID 680-687,
        ACCESS_SUN 689-692, ACCESS_MON 694-697, ACCESS_TUE 699-702, ACCESS_WED 704-707,
        ACCESS_THU 709-712, ACCESS_FRI 714-717, ACCESS_SAT 719-722, START_TIME 724-731,
        END_TIME 733-740, ZONE_OFFSET 742-746, ZONE_DIRECT 748-748, SECLEVEL 750-752,
        APPL_DATA 754-1008, SECLABEL 1010-1017;
        kept: CLASS 267-269 "", ALTER_CNT 313-317 "00000", CONTROL_CNT 319-323 "00000",
        UPDATE_CNT 325-329 "00000", READ_CNT 331-335 "00000", AUTO 670-673 "NO";
        segment "BASE": SINGLEDS 665-668 "SINGLEDSN" Flag, TVTOC 675-678 "TVTOC" Flag
    }
    grcat "0502" "GRCAT" { CATEGORY 262-266 }
    grmem "0503" "GRMEM" {
        MEMBER 262-516, GLOBAL_ACC 518-525, PADS_DATA 527-534, VOL_NAME 536-541, SECLEVEL 549-553,
        CATEGORY 555-559;
        kept: VMEVENT_DATA 543-547 ""
    }
    gracc "0505" "GRACC" { AUTH_ID 262-269, ACCESS 271-278; kept: ACCESS_CNT 280-284 "00000" }
    grcacc "0507" "GRCACC" {
        CATYPE 262-269, CANAME 271-278, AUTH_ID 280-287, ACCESS 289-296, NET_ID 304-311,
        CACRITERIA 313-556;
        kept: ACCESS_CNT 298-302 "00000"
    }
    grdmap "0509" "GRDMAP" { LABEL 262-293, USER 295-302, DIDREG 304-558 }
    grses "0510" "GRSES" {
        SESSION_KEY 262-269, LOCKED 271-274, KEY_DATE 276-285, KEY_INTERVAL 287-291;
        kept: SLS_FAIL 293-297 "00000", MAX_FAIL 299-303 "00000";
        segment "SESSION": CONVSEC 305-312 "CONVSEC" Text
    }
    grst "0540" "GRST" {
        USER_ID 262-269, GROUP_ID 271-278, TRUSTED 280-283, PRIVILEGED 285-288, TRACE 290-293
    }
    grcdt "05C0" "GRCDT" {
        POSIT 262-271, MAXLENGTH 273-275, MAXLENX 277-286, DEFAULTRC 288-290, GROUP 303-310,
        MEMBER 312-319, FIRST_ALPHA 321-324, FIRST_NATL 326-329, FIRST_NUM 331-334,
        FIRST_SPEC 336-339, OTHER_ALPHA 341-344, OTHER_NATL 346-349, OTHER_NUM 351-354,
        OTHER_SPEC 356-359, OPER 361-364, DEFAULTUACC 366-373, RACLIST 375-384, PROF_ALLOW 397-400,
        SECL_REQ 402-405, MACPROCESS 407-414, CASE 421-428, GENERIC 430-439;
        segment "CDTINFO": KEYQUALIFIER 292-301 "KEYQUALIFIERS" Number,
        GENLIST 386-395 "GENLIST" Text, SIGNAL 416-419 "SIGNAL" Flag
    }
    grcsd "05J1" "GRCSD" {;
        kept: TYPE 262-265 "CHAR"; segment "CSDATA": KEY 267-298 "" Keyword, VALUE 300-1399 "" Text
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Catches a mistyped column position, which would leave a gap or an overlap.
    #[test]
    fn one_blank_parts_each_column_from_the_next() {
        for layout in ALL {
            let mut columns: Vec<_> = layout.columns().collect();
            columns.sort_by_key(|column| column.start);
            for pair in columns.windows(2) {
                assert_eq!(pair[0].end + 2, pair[1].start, "{}", pair[1].name);
            }
        }
    }

    #[test]
    fn no_type_is_both_interpreted_and_kept_whole() {
        assert!(ALL.iter().all(|layout| !is_documented(layout.code)));
    }
}
