"""The line of a profit and loss statement that each charge type falls in."""

CATEGORIES: dict[str, tuple[str, ...]] = {
    # With the congestion and losses of schedules, and their rebates.
    "energy": (
        "DA_ASSET_EN", "DA_NASSET_EN", "DA_VIRT_EN", "DA_FIN_CG", "DA_FIN_LS",
        "DA_GFACO_RBT_CG", "DA_GFACO_RBT_LS", "DA_GFAOB_RBT_CG", "DA_GFAOB_RBT_LS",
        "RT_ASSET_EN", "RT_NASSET_EN", "RT_VIRT_EN", "RT_FIN_CG", "RT_FIN_LS",
        "RT_GFACO_RBT_CG", "RT_GFACO_RBT_LS", "RT_ASM_NXE", "RT_ASM_EXE", "RT_SATOA",
    ),
    "reserves": (
        "DA_ASM_REG", "DA_ASM_SPIN", "DA_ASM_SUPP", "DA_ASM_STR", "DA_RC_AMT",
        "RT_ASM_REG", "RT_ASM_SPIN", "RT_ASM_SUPP", "RT_ASM_STR", "RT_RC_AMT", "RT_ASM_NRG",
    ),
    "capacity": ("RT_RAA",),
    "make_whole": ("DA_RSG_MWP", "RT_RSG_MWP", "RT_PV_MWP"),
    "rights": (
        "FTR_HR_ALC", "FTR_MN_ALC", "FTR_YR_ALC", "FTR_FFG",
        "FTR_ARR_ARR_TXN", "FTR_ARR_STG2_DIST",
    ),
    "auction": ("FTR_MO_TXN", "FTR_ARR_FTR_TXN", "FTR_TXN"),
    # Fees, uplifts, distributions and the charges for failing to perform.
    "charges": (
        "DA_ADMIN", "DA_SCHD_24_ALC", "DA_RSG_DIST", "FTR_ADMIN", "FTR_GUL", "FTR_ARR_INF_UPL",
        "RT_ADMIN", "RT_SCHD_24_ALC", "RT_SCHD_24_DIST", "RT_SCHD_49_DIST", "RT_RSG_DIST1",
        "RT_RNU", "RT_NI_DIST", "RT_LOSS_DIST", "RT_MVP_DIST", "RT_DRR_UPL", "RT_MISC",
        "RT_ASM_REG_DIST", "RT_ASM_SPIN_DIST", "RT_ASM_SUPP_DIST", "RT_ASM_STR_DIST",
        "RT_ASM_EXE_DFE_DEP", "RT_ASM_CRDFC", "RT_ASM_STRDFC",
    ),
}  # fmt: skip
CATEGORY_OF = {charge: name for name, charges in CATEGORIES.items() for charge in charges}
