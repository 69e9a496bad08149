"""Telling a legacy code page from the few words that a table has."""

import re
from collections.abc import Callable

# A table has too few words for a statistical detector, so the commonest code pages are first
# told by their everyday letters. Each pattern must match every non-ASCII word.
_ALPHABETS = {
    "cp1252": rb"(?!.*[\x80-\xff]{3})(?![\xc0-\xff]{2,}$)[^\x81\x8d\x8f\x90\x9d]+",
    "cp1251": rb"[\xa8\xc0-\xdf]+|[\xa8\xc0-\xdf]?[\xb8\xe0-\xff]+",
}
_CHINESE_HEADINGS = {word.encode("gbk") for word in "日期 时间 代码 名称 权重 收盘 收盘价".split()}  # noqa: SIM905
# Korean and Chinese use the same bytes. Chinese read as Korean falls evenly on 2,350 syllables,
# of which names and headings use few.
_SYLLABLES = frozenset(
    "가각간갈감갑강개객거건걸검게격견결겸경계고곡곤골공과관광괴교구국군굴궁권귀규균그극근글금급기긴길"
    "김나낙난날남납낭내냉너널넘네넥넬넷녀년노녹논농뉴느능니닉님닝다닥단달담답당대댁더덕던데덱델도독돈"
    "동두드득들등디딩라락란람랑래랙랜램량러런럼럽레렉렌려력련렬령례로록론롬롯료루룹류륙률르름리릭린릴"
    "림립링마막만말망매맥맨머먼멀메멕멘면명모목몬몰몽무문물뮤미민밀바박반발방배백밸뱅버벅번벌범법베벤"
    "벨변별병보복본볼봉부북분불뷰브블비빅빈빌빙사산살삼상새색생샘서석선설섬섭성세섹센셀션셜셰소속손솔"
    "솜송쇄쇼수숙순술슈스슨습승시식신실심십쌍씨아악안알암압앙애액앤앨야약양어억언얼엄업에엑엔엘엠여역"
    "연열염엽영예오옥온올옵와완왕외요용우욱운울움웅워원월웨웰웹위윈유육윤율융으은을음응의이익인일임입"
    "자작잔장재쟁저적전절점접정제젠조족존종좌주죽준중즈즉증지직진질집징짜차착찬참창채책처척천철첨청체"
    "초총최추축춘출충츠측치친칠침카칸칼캐캔캠커컨컬컴케켐코콘콜콤콩쿠퀀큐크클키킨킹타탁탄탈탐탑태택터"
    "턴털테텍텐텔템토톤통퇴투튜트특티틱틴틸팅파판팔팜패팩팬퍼펀펄페펙펜편평폐포폭폰폴표푸품풍퓨프플피"
    "픽핀필핑하학한할함합항해핵행향허헌험헤헬혁현혈협형혜호혼홀홈홍화확환활황회효후훈휘휴흥희히힐"
)
# The converse: the characters of Chinese company names whose bytes are Korean syllables too.
_HANZI = frozenset(
    "安奥白百邦宝保北本比币标滨波博材财产昌长常超车晨成城程储传船创春达大代岛道得德的迪地第电鼎东动都"
    "多尔发方房纺飞丰峰风锋福富复钢港高格工公供股谷光广贵桂国海韩杭航豪合和河恒宏弘红洪湖沪互华化环黄"
    "辉徽汇惠货基机吉集技际济家佳嘉建健江疆交节捷金津锦京晶精景境九酒巨军均开凯康科客空控口矿蓝乐理利"
    "力立联粮林菱零流柳龙隆陆路旅铝绿码马茅贸煤媒美蒙民名明牧南能宁牛农欧鹏票品平浦普奇企旗气汽器期"
    "桥秦青轻清全泉券权燃人日荣融软瑞润"
)
_EVERYDAY_SHARE = 0.7


def _share(text: bytes, name: str, score: Callable[[str], float]) -> float:
    scores = [score(c) for c in text.decode(name, "replace") if not c.isascii()]
    return sum(scores) / len(scores)


def _by_bytes(name: str, common: bytes, rare: bytes) -> Callable[[str], float]:
    """Score a character by where it lies: each national standard lists its common ones first."""

    def score(character: str) -> float:
        code = character.encode(name, "replace")
        return 1.0 if re.fullmatch(common, code) else 0.5 if re.fullmatch(rare, code) else 0.0

    return score


_SCRIPTS: dict[str, Callable[[str], float]] = {
    "cp949": _SYLLABLES.__contains__,
    "gb18030": _by_bytes("gb18030", rb"[\xa1-\xd7][\xa1-\xfe]", rb"[\xd8-\xf7][\xa1-\xfe]"),
    "cp932": _by_bytes("cp932", rb"[\x81-\x83\x88-\x98].", rb"[\x99-\x9f\xe0-\xea].|[\xa6-\xdf]"),
    "cp950": _by_bytes("cp950", rb"[\xa1-\xc6].", rb"[\xc9-\xf9]."),
}


def code_page(sample: bytes) -> str:
    """The likeliest code page of text that is not UTF-8."""
    words = {word for word in re.findall(rb"[\x40-\x7e\x80-\xff]+", sample) if not word.isascii()}
    if words & _CHINESE_HEADINGS:
        return "gb18030"
    # Without the digits between them, which would drown the evidence.
    text = b" ".join(sorted(words))
    shares = {name: _share(text, name, score) for name, score in _SCRIPTS.items()}
    named = _share(text, "gb18030", _HANZI.__contains__)
    if shares["cp949"] >= _EVERYDAY_SHARE:
        script = "cp949" if shares["cp949"] > named else "gb18030"
    else:
        script = max(shares, key=shares.__getitem__)
    eastern = shares[script] >= _EVERYDAY_SHARE
    # Half the bytes of Big5 and Shift JIS may look like Latin letters.
    read = text.decode(script, "replace")
    whole = re.search(r"\S\S", read) and not re.search("[A-Za-z]", read)
    for name, pattern in _ALPHABETS.items():
        fits = all(re.fullmatch(pattern, word) for word in words)
        if fits and not (name == "cp1252" and eastern and whole):
            return name
    if eastern:
        return script
    from charset_normalizer import from_bytes

    usual = [*_ALPHABETS, *_SCRIPTS, "cp1250", "cp1253", "cp1254", "cp1255", "cp1256", "cp850"]
    if shares["gb18030"] > shares["cp949"] + 0.25:
        usual.remove("cp949")  # the detector takes Chinese names for Korean
    found = from_bytes(text, cp_isolation=usual).best()
    return found.encoding if found else "latin-1"
